// Signing and verifying 1 KiB with clear keys, beside node:crypto's one-shot calls.
import assert from "node:assert/strict";
import { constants, generateKeyPairSync, randomBytes, sign, verify } from "node:crypto";
import { fromKeyObject, MGF1ParameterSpec, PSSParameterSpec, Signature } from "../../dist/index.js";
import { versus } from "../harness/figures.js";
import { race, repeating } from "../harness/race.js";

const SHORT_ROUNDS = { rounds: 41, roundMs: 4, warmUpMs: 150 };

const rsa = (bits) => [`RSA-${bits}`, "rsa", { modulusLength: bits }];
const ec = (namedCurve) => [namedCurve, "ec", { namedCurve }];

const SCHEMES = [
  { name: "SHA256withRSA", digest: "sha256", key: rsa(2048) },
  { name: "SHA256withRSA", digest: "sha256", key: rsa(4096) },
  {
    name: "RSASSA-PSS",
    digest: "sha256",
    key: rsa(2048),
    spec: new PSSParameterSpec("SHA-256", "MGF1", MGF1ParameterSpec.SHA256, 32, 1),
    options: { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: 32 },
  },
  { name: "SHA256withECDSA", digest: "sha256", key: ec("P-256") },
  {
    name: "SHA256withECDSAinP1363Format",
    digest: "sha256",
    key: ec("P-256"),
    options: { dsaEncoding: "ieee-p1363" },
  },
  { name: "SHA384withECDSA", digest: "sha384", key: ec("P-384") },
  { name: "SHA512withECDSA", digest: "sha512", key: ec("P-521") },
  { name: "SHA256withECDSA", digest: "sha256", key: ec("secp256k1") },
  { name: "SHA256withDSA", digest: "sha256", key: ["DSA-2048", "dsa", { modulusLength: 2048 }] },
  { name: "Ed25519", digest: null, key: ["", "ed25519"] },
  { name: "Ed448", digest: null, key: ["", "ed448"] },
];

function keytierCalls({ name, spec }, pair, message) {
  const [privateKey, publicKey] = [pair.privateKey, pair.publicKey].map(fromKeyObject);
  const engine = Signature.getInstance(name);
  if (spec) engine.setParameter(spec);
  return {
    sign() {
      engine.initSign(privateKey);
      engine.update(message);
      return engine.sign();
    },
    verify(signature) {
      engine.initVerify(publicKey);
      engine.update(message);
      assert(engine.verify(signature));
    },
  };
}

function nodeCalls({ digest, options }, pair, message) {
  const [privateKey, publicKey] = [pair.privateKey, pair.publicKey].map((key) =>
    options ? { key, ...options } : key,
  );
  return {
    sign: () => sign(digest, message, privateKey),
    verify: (signature) => assert(verify(digest, message, publicKey, signature)),
  };
}

export async function* measure(only = "") {
  const message = randomBytes(1024);
  for (const scheme of SCHEMES.filter(({ name }) => name.includes(only))) {
    const [Key, ...generation] = scheme.key;
    const pair = generateKeyPairSync(...generation);
    const [ours, node] = [keytierCalls, nodeCalls].map((calls) => calls(scheme, pair, message));
    // Most signatures are random, so in place of the same bytes each accepts the other's.
    const signature = ours.sign();
    node.verify(signature);
    ours.verify(node.sign());
    for (const Work of ["sign", "verify"]) {
      const contender = (calls) => repeating(() => calls[Work](signature));
      const times = await race({ ours: contender(ours), node: contender(node) }, SHORT_ROUNDS);
      const cells = versus("node:crypto", times.ours, times.node, 0.95);
      yield ["signatures", { Algorithm: scheme.name, Key, Work, ...cells }];
    }
  }
}
