// No public call may ignore an argument. These tests run the built package.
import { createSecretKey, generateKeyPairSync, verify } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import * as k from "keytier";
import { afterAll, describe, expect, it } from "vitest";
import { embeddedSite, failure } from "../support/tokens.js";

const { exports } = JSON.parse(readFileSync("package.json", "utf8"));
const entries = await Promise.all(
  Object.keys(exports)
    .filter((path) => exports[path].import)
    .map((path) => import(/* @vite-ignore */ `keytier${path.slice(1)}`)),
);

const site = embeddedSite();
const token = await k.Token.open(site.uri, site.options);
afterAll(() => token.close());

const data = Buffer.from("sixteen byte msg");
const aes = new k.SecretKeySpec(data, "AES");
const random = new k.SecureRandom();
const nodePair = generateKeyPairSync("ed25519");
const privateKey = k.fromKeyObject<k.PrivateKey>(nodePair.privateKey);
const publicKey = k.fromKeyObject<k.PublicKey>(nodePair.publicKey);
const password = new k.PBEKeySpec("password", data, 1, 128);

/** Instances of the classes that are handed out and not exported. */
const unexported = [
  await token.generateKey("AES"),
  await token.generateKey("AES", { label: "orders" }),
  k.SecretKeyFactory.getInstance("PBKDF2WithHmacSHA256").generateSecret(password),
  k.SecretKeyFactory.getInstance("PBEWithMD5AndDES").generateSecret(password),
  k.Security.getProviders()[0],
];

/** The names of the members that are marked `@internal`, and so are in no published type. */
const internal = readdirSync("src", { recursive: true, encoding: "utf8" })
  .filter((file) => file.endsWith(".ts"))
  .flatMap((file) => [
    ...readFileSync(`src/${file}`, "utf8").matchAll(
      /@internal(?:(?!\*\/)[^])*\*\/\n {2}[a-z ]*?(\w+)[(<]/g,
    ),
  ])
  .map(([, name]) => name);

/** JavaScript calls `toJSON`, and Node's streams the methods that start with an underscore. */
const isForCallers = (name: string) =>
  !/^(_|constructor$|toJSON$)/.test(name) && !internal.includes(name);

const isClass = (value) => typeof value === "function" && /^class\b/.test(String(value));

/** Every function, constructor, static method and method that can be reached, by name. */
function walk() {
  const calls = new Map<string, (args: unknown[]) => unknown>();
  const found = new Set([
    ...entries.flatMap((entry) => Object.values(entry)),
    ...unexported.map((instance) => instance.constructor),
  ]);
  for (const value of found) {
    if (typeof value !== "function") continue;
    if (!isClass(value)) {
      calls.set(value.name, (args) => value(...args));
      continue;
    }
    const className = value.name;
    const base = Object.getPrototypeOf(value);
    if (isClass(base)) found.add(base);
    if (/^\s*constructor\(/m.test(String(value))) {
      calls.set(`new ${className}`, (args) => new value(...args));
    }
    for (const name of Object.getOwnPropertyNames(value)) {
      const member = value[name];
      if (isClass(member)) found.add(member);
      else if (typeof member === "function" && isForCallers(name)) {
        calls.set(`${className}.${name}`, (args) => value[name](...args));
      }
    }
    const members = Object.getOwnPropertyDescriptors(value.prototype);
    for (const [name, { value: method }] of Object.entries(members)) {
      if (typeof method !== "function" || !isForCallers(name)) continue;
      calls.set(`${className}#${name}`, (args) => method(...args));
    }
  }
  return calls;
}

/** A cipher, MAC or signature that is ready for data. */
function ready(type, name: string, method: string, ...args: unknown[]) {
  const engine = type.getInstance(name);
  engine[method](...args);
  return engine;
}
const cipher = () => ready(k.Cipher, "AES", "init", k.Cipher.ENCRYPT_MODE, aes);
const mac = () => ready(k.Mac, "HmacSHA256", "init", aes);
const signer = () => ready(k.Signature, "Ed25519", "initSign", privateKey);
const verifier = () => ready(k.Signature, "Ed25519", "initVerify", publicKey);
const sha256 = () => k.MessageDigest.getInstance("SHA-256");
const x25519 = k.KeyPairGenerator.getInstance("X25519").generateKeyPair();
function agreement() {
  const engine = ready(k.KeyAgreement, "X25519", "init", x25519.getPrivate());
  engine.doPhase(x25519.getPublic(), true);
  return engine;
}

describe("every public call", () => {
  const calls = walk();

  it("is found by the walk", () => {
    const samples = ["parseKey", "new HelixEncryption", "Token.open", "Builder#addSalt"];
    expect([...calls.keys()]).toEqual(expect.arrayContaining(samples));
    expect(calls.size).toBeGreaterThan(450);
  });

  it("refuses a surplus argument, and rejects if it is async", async () => {
    const args = [...Array(19), data];
    const faults = [];
    for (const [name, call] of calls) {
      let returned = false;
      const error = await failure(() => {
        const result = call(args);
        returned = true;
        return result;
      }).catch(() => undefined);
      const refused =
        error instanceof k.IllegalArgumentException && error.message.startsWith("Argument 20 ");
      if (!refused) faults.push(`${name} has no guard`);
      else if (ASYNC.test(name) && !returned) faults.push(`${name} throws, and should reject`);
    }
    expect(faults).toEqual([]);
  });
  const ASYNC = /Async$|^BCrypt\.|^Token[.#](?!stats|inspectBlob)|^Envelope#(seal|open|rewrap)$/;
});

describe("a mistaken call", () => {
  const output = Buffer.alloc(64);
  const iv = new k.IvParameterSpec(data);
  const hkdf = k.HKDFParameterSpec.expandOnly(aes, null, 16);
  const ec = () => k.KeyPairGenerator.getInstance("EC");
  const stored = `$2b$04$${".".repeat(53)}`;

  it.each([
    [() => signer().signAsync(data), /Call signAsync\(\)\..*message to update/],
    [() => signer().sign(data), /message to update/],
    [() => signer().sign(undefined, data), /message to update/],
    [() => Promise.all([data].map(signer().signAsync, signer())), /message to update/],
    [() => verifier().verify(data, output), /message to update/],
    [() => verifier().initVerify(publicKey, iv), /Call initVerify\(publicKey\)/],
    [() => sha256().digestAsync(output, 0, 32), /Call digestAsync\(input\?\)/],
    [() => sha256().update(1, data), /Call update\(byte\)/],
    [() => mac().update(null, data), /Call update\(input\)/],
    [() => mac().doFinal(output, 0, data), /Argument 3 \(Buffer\)/],
    [() => aes.getEncoded("hex"), /result\.toString\(encoding\)/],
    [() => token.listKeys(() => {}), /callback/],
    [() => cipher().init(1, aes, random, iv), /init\(opmode, key, parameters, random\)/],
    [() => cipher().update(data, 0, 16, undefined, 4), /needs an output/],
    [() => cipher().update(data, output, undefined, undefined, 4), /needs an output/],
    [() => cipher().doFinalAsync(output, 0, undefined, undefined, data), /needs a length/],
    [() => agreement().init(x25519.getPrivate(), random, iv), /init\(key, parameters, random\)/],
    [() => agreement().generateSecret("AES", 128), /Argument 2 \(number\)/],
    [() => agreement().generateSecretAsync("AES", 128), /Argument 2 \(number\)/],
    [() => k.KeyGenerator.getInstance("AES").init(random, 128), /init\(bits, random\)/],
    [() => k.KeyGenerator.getInstance("AES").generateKey(128), /Call generateKey\(\)/],
    [() => ec().initialize(256, { namedCurve: "secp256k1" }), /SecureRandom is needed/],
    [() => k.KDF.getInstance("HKDF-SHA256", "Keytier", {}), /parameters, provider/],
    [() => k.KDF.getInstance("HKDF-SHA256").deriveData(hkdf, 32), /Call deriveData\(spec\)/],
    [() => k.AlgorithmParameters.getInstance("AES").init(iv, "RAW"), /init\(spec\)/],
    [() => new k.SealedObject(1, cipher()).getObject(cipher(), "Keytier"), /getObject\(cipher\)/],
    [() => new k.EncryptedPrivateKeyInfo("1.2.3", data).getKeySpec(cipher(), "X"), /\(cipher\)/],
    [() => random.nextInt(1, 10, 2), /Call nextInt\(/],
    [() => new k.SecretKeySpec(data, "AES", 0, 8), /SecretKeySpec\(key, algorithm\)/],
    [() => new k.RC2ParameterSpec(64, undefined, 8), /with an IV/],
    [() => new k.X509EncodedKeySpec(data, "EC", data), /new X509EncodedKeySpec\(/],
    [() => k.parseKey(data, { passphrse: "x" }), /Did you mean passphrase/],
    [() => k.BCrypt.hash("x", { rounds: 4 }), /options are cost/],
    [() => k.BCrypt.verify("x", stored, { maxcosts: 4 }), /Did you mean maxCost/],
    [() => k.BCrypt.verify("x", stored, () => {}), /must be an object/],
    [() => new k.Envelope(aes).seal(data, data), /such as \{ aad \}/],
    [() => new k.Envelope(aes).seal(data, new Map([["aad", data]])), /not Map/],
    [() => token.generateKeyPair("EC", new k.ECGenParameterSpec("secp384r1")), /not ECGen/],
  ])("is refused, with advice: %s", async (call, advice) => {
    const error = await failure(call);
    expect(error).toBeInstanceOf(k.IllegalArgumentException);
    expect(error.message).toMatch(advice);
  });

  it("can't pass bytes where an algorithm takes parameters", () => {
    const pairs = ["EC", "Ed25519", "X25519"].map((name) =>
      k.KeyPairGenerator.getInstance(name).generateKeyPair(),
    );
    const keys = [aes, ...pairs.flatMap((pair) => [pair.getPublic(), pair.getPrivate()])];
    const calls = {
      Cipher: (engine, key) => engine.init(k.Cipher.ENCRYPT_MODE, key, data),
      Mac: (engine, key) => engine.init(key, data),
      KeyAgreement: (engine, key) => engine.init(key, data),
      Signature: (engine) => engine.setParameter(data),
      KeyGenerator: (engine) => engine.init(data),
      KeyPairGenerator: (engine) => engine.initialize(data),
    };
    for (const [type, call] of Object.entries(calls)) {
      for (const name of k.Security.getAlgorithms(type)) {
        for (const key of keys) {
          expect(() => call(k[type].getInstance(name), key), name).toThrow(k.Exception);
        }
      }
    }
  });

  it("does not show the argument, which could be a secret", async () => {
    expect((await failure(() => aes.getEncoded("hunter2"))).message).not.toContain("hunter2");
  });
});

describe("arguments that hold nothing", () => {
  it("may trail a call", async () => {
    const signature = await signer().signAsync(undefined, null);
    expect(verify(null, Buffer.alloc(0), nodePair.publicKey, signature)).toBe(true);
  });

  it("come from map, forEach and Array.from", async () => {
    expect([aes, aes].map(k.toKeyObject)[1].equals(createSecretKey(data))).toBe(true);
    expect(Array.from([aes, aes], k.toKeyObject)).toHaveLength(2);
    expect([nodePair.publicKey].map(k.fromKeyObject)[0].equals(publicKey)).toBe(true);
    // The second argument says what a secret key would be, so one call can serve keys of any type.
    expect(k.fromKeyObject(nodePair.publicKey, "HmacSHA256").equals(publicKey)).toBe(true);
    expect(Array.from({ length: 2 }, random.nextLong, random)).toHaveLength(2);
    expect([1, 1].map(random.nextInt, random)).toEqual([0, 0]);
    const [found] = await Promise.all(["orders"].map(token.getKey, token));
    expect(found.label).toBe("orders");

    for (const bytes of [data, [...data], new Map(data.entries())]) {
      const digest = sha256();
      bytes.forEach(digest.update, digest);
      expect(digest.digest()).toEqual(sha256().digest(data));
    }
  });

  it("come from JSON.stringify", () => {
    expect(JSON.stringify({ row: new k.SealedObject(1, cipher()) })).toContain('"content"');
  });

  it("come from a signal, to a listener that destroys a key", () => {
    const key = new k.SecretKeySpec(data, "AES");
    key.destroy("SIGTERM", 15);
    expect(key.isDestroyed()).toBe(true);
  });
});
