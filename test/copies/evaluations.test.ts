// The package evaluated twice in one thread, as by a test runner or a hot reload. Both evaluations
// use the same instance of the addon.
import * as crypto from "node:crypto";
import { join } from "node:path";
import { beforeAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { seededBytes } from "../support/bytes.js";
import { scratchFolder } from "../support/scratch.js";
import { failure } from "../support/tokens.js";
import { DATA, faultyToken, haveFaults, IV, knownKey } from "../token/pkcs11/faulty.js";
import { tokenUser } from "./copies.js";

let first, second;

beforeAll(async () => {
  first = await import("../../src/index.js");
  vi.resetModules();
  second = await import("../../src/index.js");
});

function pairIn(keytier, type) {
  const pair = crypto.generateKeyPairSync(type, { namedCurve: "P-256", modulusLength: 1024 });
  const pem = pair.privateKey.export({ type: "pkcs8", format: "pem" });
  const spki = pair.publicKey.export({ type: "spki", format: "pem" });
  return { pair, pem, spki, privateKey: keytier.parseKey(pem), publicKey: keytier.parseKey(spki) };
}

function signing(keytier, algorithm, init, key) {
  const signature = keytier.Signature.getInstance(algorithm);
  signature[init](key);
  signature.update(DATA);
  return signature;
}

function cipherIn(keytier, key, mode = keytier.Cipher.ENCRYPT_MODE, from = keytier) {
  const cipher = keytier.Cipher.getInstance("AES/GCM/NoPadding");
  cipher.init(mode, key, new from.GCMParameterSpec(128, IV));
  return cipher;
}

describe("two evaluations", () => {
  it.each([
    ["ec", "SHA256withECDSA", "sha256"],
    ["rsa", "SHA256withRSA", "sha256"],
    ["ed25519", "Ed25519", null],
  ])("sign and verify with their own %s keys", async (type, algorithm, digest) => {
    const users = [first, second].map((keytier) => ({ keytier, ...pairIn(keytier, type) }));
    for (const turn of [0, 1, 0, 1]) {
      const { keytier, pair, privateKey, publicKey } = users[turn];
      const signer = () => signing(keytier, algorithm, "initSign", privateKey);
      for (const signature of [signer().sign(), await signer().signAsync()]) {
        expect(crypto.verify(digest, DATA, pair.publicKey, signature)).toBe(true);
      }
      const verdicts = users.map((user) =>
        signing(keytier, algorithm, "initVerify", publicKey).verify(
          crypto.sign(digest, DATA, user.pair.privateKey),
        ),
      );
      expect(verdicts).toEqual([turn === 0, turn === 1]);
    }
  });

  it("each keep their own AAD while the other collects one", () => {
    const { bytes } = knownKey(0);
    const users = [first, second, first, second].map((keytier, index) => {
      const key = new keytier.SecretKeySpec(bytes, "AES");
      // The first `init` chooses the kernel, and the second takes the fast path.
      const cipher = [cipherIn(keytier, key), cipherIn(keytier, key)][1];
      const aad = seededBytes(`aad ${index}`, 16);
      cipher.updateAAD(aad);
      return { cipher, aad };
    });
    for (const { cipher, aad } of users) {
      const node = crypto.createCipheriv(`aes-${8 * bytes.length}-gcm`, bytes, IV).setAAD(aad);
      const expected = Buffer.concat([node.update(DATA), node.final(), node.getAuthTag()]);
      expect(cipher.doFinal(DATA)).toEqual(expected);
    }
  });

  it("interleave messages under their own secret keys, past the size of the key cache", () => {
    const users = Array.from({ length: 300 }, (_, seed) => {
      const [keytier, { bytes, gcm }] = [seed % 2 ? first : second, knownKey(seed)];
      const cipher = cipherIn(keytier, new keytier.SecretKeySpec(bytes, "AES"));
      const mac = keytier.Mac.getInstance("HmacSHA256");
      mac.init(new keytier.SecretKeySpec(bytes, "HmacSHA256"));
      mac.update(long);
      return { bytes, gcm, cipher, mac, start: cipher.update(DATA.subarray(0, 20)) };
    });
    for (const { bytes, gcm, cipher, mac, start } of users) {
      expect(Buffer.concat([start, cipher.doFinal(DATA.subarray(20))])).toEqual(gcm);
      expect(mac.doFinal()).toEqual(crypto.createHmac("sha256", bytes).update(long).digest());
    }
  });
  const long = seededBytes("long", 20_000);

  it.skipIf(!haveFaults)("keep their own blob keys through an outage and a closing", async () => {
    const site = faultyToken();
    const users = [await tokenUser(first, site, 0), await tokenUser(second, site, 1)];
    site.control.wedged = 2;
    for (const user of [users[1], users[0]]) expect(await user.encrypt()).toEqual(user.expected);
    await users[0].token.close();
    expect(await users[1].encrypt()).toEqual(users[1].expected);
  });
});

describe("a value from another evaluation", () => {
  const aes = knownKey(0);

  it("works if it is a clear key, and equals the same key", () => {
    const key = new first.SecretKeySpec(aes.bytes, "AES");
    expect(cipherIn(second, key).doFinal(DATA)).toEqual(aes.gcm);
    const { pair, pem, spki, privateKey, publicKey } = pairIn(first, "ed25519");
    const signature = signing(second, "Ed25519", "initSign", privateKey).sign();
    expect(signature).toEqual(crypto.sign(null, DATA, pair.privateKey));
    expect(signing(second, "Ed25519", "initVerify", publicKey).verify(signature)).toBe(true);

    const other = pairIn(first, "ed25519");
    const otherSecret = new first.SecretKeySpec(knownKey(1).bytes, "AES");
    const all = [key, privateKey, publicKey, otherSecret, other.privateKey, other.publicKey];
    const matches = (own) => all.flatMap((foreign, index) => (own.equals(foreign) ? index : []));
    const own = [
      new second.SecretKeySpec(aes.bytes, "AES"),
      second.parseKey(pem),
      second.parseKey(spki),
    ];
    expect(own.map(matches)).toEqual([[0], [1], [2]]);
    [key, privateKey].forEach((secret) => secret.destroy());
    expect(own.map(matches)).toEqual([[], [], [2]]);
  });

  it.each([{}, { label: "key" }])("is refused if a token holds it (%o)", async (options) => {
    const uri = `embedded:${join(scratchFolder(), "token")}`;
    const token = await first.Token.open(uri, { pin: "pin-471108", create: true });
    onTestFinished(() => token.close());
    const key = await token.importKey(new first.SecretKeySpec(aes.bytes, "AES"), options);
    const wrapping = new second.SecretKeySpec(aes.bytes, "AES");
    for (const use of [
      () => cipherIn(second, key),
      () => cipherIn(second, wrapping, second.Cipher.WRAP_MODE).wrap(key),
      () => new second.Envelope(key),
    ]) {
      const error = await failure(use);
      expect(error).toBeInstanceOf(second.InvalidKeyException);
      expect(error.message).toMatch(/another copy of keytier/);
    }
  });

  it("is refused if it is a parameter spec", () => {
    const key = new second.SecretKeySpec(aes.bytes, "AES");
    expect(() => cipherIn(second, key, second.Cipher.ENCRYPT_MODE, first)).toThrow(
      /another copy of keytier/,
    );
  });
});
