// A wide sample of what node:crypto and node:tls do with ordinary keys. harmless.test.ts compares its
// results before and after the provider is loaded, and bench/groups/node.js its speed.
import * as crypto from "node:crypto";
import { Duplex, PassThrough } from "node:stream";
import * as tls from "node:tls";

const { constants, subtle } = crypto;
const MESSAGE = Buffer.from("message");

export const KEY_TYPES = {
  rsa: { modulusLength: 1024 },
  "rsa-pss": { modulusLength: 1024 },
  dsa: { modulusLength: 1024 },
  dh: { group: "modp14" },
  ec: { namedCurve: "P-256" },
  ed25519: {},
  ed448: {},
  x25519: {},
  x448: {},
};

const PKCS8 = { type: "pkcs8", format: "pem" };
const SPKI = { type: "spki", format: "pem" };
const digestFor = (type) => (type.startsWith("ed") ? null : "sha256");

/** A whole handshake in memory. It gives the protocol, the cipher and whether both sides trust. */
export function handshake(server, client) {
  const [up, down] = [new PassThrough(), new PassThrough()];
  return new Promise((resolve, reject) => {
    const near = Duplex.from({ readable: down, writable: up }).on("error", () => {});
    const far = Duplex.from({ readable: up, writable: down }).on("error", () => {});
    const accepted = new tls.TLSSocket(far, { isServer: true, ...server }).on("error", reject);
    accepted.on("secure", () => accepted.write("hello"));
    const socket = tls.connect({ socket: near, servername: "server.test", ...client });
    socket.on("error", reject).on("data", () => {
      resolve([socket.getProtocol(), socket.getCipher().name, socket.authorized]);
      [socket, accepted].forEach((each) => each.destroy());
    });
  });
}

/**
 * Each key's first encryption. Now and then a wrong passphrase gives valid padding, and OpenSSL's
 * error then differs, so two runs can be compared only on the same ciphertext.
 */
const firstLocked = new Map();

function keyWork(type, pem) {
  const key = crypto.createPrivateKey(pem);
  const half = crypto.createPublicKey(key);
  const [der, spki] = [key.export({ ...PKCS8, format: "der" }), half.export(SPKI)];
  const digest = digestFor(type);
  const locked = key.export({ ...PKCS8, cipher: "aes-128-cbc", passphrase: "secret" });
  if (!firstLocked.has(pem)) firstLocked.set(pem, locked);
  const signs = (privateKey, publicKey) =>
    crypto.verify(digest, MESSAGE, publicKey, crypto.sign(digest, MESSAGE, privateKey));
  const agrees = (privateKey) => crypto.diffieHellman({ privateKey, publicKey: half });
  const isForAgreement = /^(dh|x)/.test(type);
  return {
    "parse PEM": () => crypto.createPrivateKey(pem),
    "parse DER": () => crypto.createPrivateKey({ key: der, type: "pkcs8", format: "der" }),
    "parse encrypted PEM": () => crypto.createPrivateKey({ key: locked, passphrase: "secret" }),
    "parse a wrong passphrase": () =>
      crypto.createPrivateKey({ key: firstLocked.get(pem), passphrase: "" }),
    "parse half a key": () =>
      crypto.createPrivateKey({ key: der.subarray(0, 40), type: "pkcs8", format: "der" }),
    "parse a public key": () => crypto.createPublicKey(spki),
    "export PKCS #8": () => key.export(PKCS8),
    "export PKCS #1": () => key.export({ type: "pkcs1", format: "der" }),
    "export SEC 1": () => key.export({ type: "sec1", format: "pem" }),
    "export JWK": () => key.export({ format: "jwk" }),
    "JWK there and back": () =>
      crypto.createPrivateKey({ key: key.export({ format: "jwk" }), format: "jwk" }),
    compare: () => [key.equals(crypto.createPrivateKey(pem)), half.equals(half)],
    "sign and verify": () => signs(key, half),
    agree: () => agrees(key),
    OAEP: () => crypto.privateDecrypt(key, crypto.publicEncrypt(half, MESSAGE)),
    generate() {
      const pair = crypto.generateKeyPairSync(type, KEY_TYPES[type]);
      return pair.publicKey.asymmetricKeyDetails;
    },
    "generate and use"() {
      const { privateKey, publicKey } = crypto.generateKeyPairSync(type, KEY_TYPES[type]);
      const again = crypto.createPrivateKey(privateKey.export(PKCS8));
      if (isForAgreement) return agrees(privateKey).equals(agrees(again));
      return [signs(privateKey, publicKey), signs(again, publicKey)];
    },
  };
}

function webWork(algorithm, usages) {
  return async () => {
    const { privateKey, publicKey } = await subtle.generateKey(algorithm, true, usages);
    const jwk = await subtle.exportKey("jwk", privateKey);
    const der = await subtle.exportKey("pkcs8", privateKey);
    const key = await subtle.importKey("pkcs8", der, algorithm, false, privateKey.usages);
    const use = usages.includes("sign")
      ? subtle.verify(algorithm, publicKey, await subtle.sign(algorithm, key, MESSAGE), MESSAGE)
      : subtle.deriveBits({ ...algorithm, public: publicKey }, key, 256).then((b) => b.byteLength);
    return [Object.keys(jwk).sort(), key.algorithm, await use];
  };
}

function certificateWork({ key, cert, ca }) {
  const [object, authority] = [crypto.createPrivateKey(key), new crypto.X509Certificate(ca)];
  const connect = (options) => {
    const server = { secureContext: tls.createSecureContext({ key, cert }) };
    const client = { secureContext: tls.createSecureContext({ ca, ...options }) };
    return () => handshake(server, client);
  };
  return {
    X509Certificate() {
      const parsed = new crypto.X509Certificate(cert);
      const checks = [parsed.verify(authority.publicKey), parsed.checkPrivateKey(object)];
      return [parsed.subject, parsed.fingerprint256, parsed.publicKey, ...checks];
    },
    createSecureContext: () => typeof tls.createSecureContext({ key, cert }),
    "TLS 1.2": connect({ maxVersion: "TLSv1.2" }),
    "TLS 1.3": connect({ minVersion: "TLSv1.3" }),
  };
}

/**
 * Each piece of work by its name. `keys` has a PEM key of each type, and `servers` a key, a
 * certificate and its authority for some.
 */
export function ordinaryWork({ keys, servers }) {
  const named = (prefix, work) =>
    Object.entries(work).map(([name, run]) => [`${prefix}: ${name}`, run]);
  const pss = { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: 0 };
  return Object.fromEntries([
    ...Object.entries(keys).flatMap(([type, pem]) => named(type, keyWork(type, pem))),
    ...Object.entries(servers).flatMap(([type, server]) => named(type, certificateWork(server))),
    ...named("subtle", {
      ECDSA: webWork({ name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" }, ["sign", "verify"]),
      ECDH: webWork({ name: "ECDH", namedCurve: "P-256" }, ["deriveBits"]),
      Ed25519: webWork({ name: "Ed25519" }, ["sign", "verify"]),
    }),
    ...named("other", {
      PSS: () => crypto.sign("sha256", MESSAGE, { key: keys.rsa, ...pss }),
      createECDH: () => crypto.createECDH("prime256v1").generateKeys().length,
      hash: () => crypto.createHash("sha256").update(MESSAGE).digest(),
      lists: () => [crypto.getCiphers(), crypto.getHashes(), crypto.getCurves(), crypto.getFips()],
    }),
  ]);
}

/** What each piece of work gives or throws, as text. */
export async function resultsOf(work) {
  const plain = (_name, value) => {
    if (value instanceof crypto.KeyObject) {
      const exported = value.export(value.type === "public" ? SPKI : PKCS8);
      return [value.asymmetricKeyType, value.asymmetricKeyDetails, exported];
    }
    return typeof value === "bigint" ? String(value) : value;
  };
  const results = {};
  for (const [name, run] of Object.entries(work)) {
    try {
      results[name] = JSON.stringify(await run(), plain);
    } catch (error) {
      results[name] = `throws ${error.code} ${error.message}`;
    }
  }
  return results;
}
