// Cipher's contract and its exceptions, which must be the same on every path.
import { createCipheriv, createDecipheriv } from "node:crypto";
import { beforeAll, describe, expect, it } from "vitest";
import * as kt from "../../../src/index.js";
import { hex, seededBytes } from "../../support/bytes.js";
import { PATHS, usePath } from "../../support/paths.js";
import { TOKEN_KINDS } from "../../support/tokens.js";

const { Cipher, GCMParameterSpec, IvParameterSpec } = kt;
const { ENCRYPT_MODE, DECRYPT_MODE } = Cipher;

// NIST SP 800-38A, F.2.1, and test case 4 of the GCM specification.
const KEY = hex("2b7e151628aed2a6abf7158809cf4f3c");
const IV = hex("000102030405060708090a0b0c0d0e0f");
const PLAIN = hex("6bc1bee22e409f96e93d7e117393172aae2d8a571e03ac9c9eb76fac45af8e51");
const CBC = hex("7649abac8119b246cee98e9b12e9197d5086cb9b507219ee95db113a917678b2");
const GCM = {
  key: hex("feffe9928665731c6d6a8f9467308308"),
  iv: hex("cafebabefacedbaddecaf888"),
  aad: hex("feedfacedeadbeeffeedfacedeadbeefabaddad2"),
  plain: hex(
    "d9313225f88406e5a55909c5aff5269a86a7a9531534f7da2e4c303d8a318a72" +
      "1c3c0c95956809532fcf0e2449a6b525b16aedf5aa0de657ba637b39",
  ),
  sealed: hex(
    "42831ec2217774244b7221b784d0d49ce3aa212f2c02a4e035c17e2329aca12e" +
      "21d514b25466931c7d8f6a5aac84aa051ba30b396a0aac973d58e091" +
      "5bc94fbc3221a5db94fae95ae7121a47",
  ),
};

function padded(text: Buffer, padding = true) {
  const peer = createCipheriv("aes-128-cbc", KEY, IV).setAutoPadding(padding);
  return Buffer.concat([peer.update(text), peer.final()]);
}

describe.each(PATHS)("Cipher on $name", (path) => {
  usePath(path);
  let key, gcmKey;
  beforeAll(async () => {
    key = await path.key(KEY, "AES");
    gcmKey = await path.key(GCM.key, "AES");
  });

  function cbc(opmode: number, padding = "NoPadding") {
    const cipher = Cipher.getInstance(`AES/CBC/${padding}`);
    cipher.init(opmode, key, new IvParameterSpec(IV));
    return cipher;
  }

  function gcm(opmode: number) {
    const cipher = Cipher.getInstance("AES/GCM/NoPadding");
    cipher.init(opmode, gcmKey, new GCMParameterSpec(128, GCM.iv));
    cipher.updateAAD(GCM.aad.subarray(0, 7));
    cipher.updateAAD(GCM.aad, 7, 13);
    return cipher;
  }

  it.each(["", "Async"])("gives one result through every overload of doFinal%s", async (twin) => {
    const cipher = cbc(ENCRYPT_MODE);
    const doFinal = (...args) => cipher[`doFinal${twin}`](...args);
    const framed = Buffer.concat([hex("aabb"), PLAIN, hex("cc")]);
    expect(await doFinal(PLAIN)).toEqual(CBC);
    expect(await doFinal(new Uint8Array(PLAIN))).toEqual(CBC);
    expect(await doFinal(framed, 2, 32)).toEqual(CBC);
    for (const [at, args] of [
      [0, (output) => [PLAIN, output]],
      [0, (output) => [framed, 2, 32, output]],
      [5, (output) => [framed, 2, 32, output, 5]],
    ] as const) {
      const output = Buffer.alloc(40);
      expect(await doFinal(...args(output))).toBe(32);
      expect(output.subarray(at, at + 32)).toEqual(CBC);
    }
    const padding = cbc(ENCRYPT_MODE, "PKCS5Padding");
    const output = Buffer.alloc(20);
    expect(await padding[`update${twin}`](PLAIN.subarray(0, 5))).toEqual(Buffer.alloc(0));
    expect(await padding[`doFinal${twin}`](output, 4)).toBe(16);
    expect(output.subarray(4)).toEqual(padded(PLAIN.subarray(0, 5)));
    expect(await padding[`doFinal${twin}`]()).toEqual(padded(Buffer.alloc(0)));
  });

  it.each(["", "Async"])("can repeat a doFinal%s whose output was too short", async (twin) => {
    const text = PLAIN.subarray(0, 21);
    for (const [cipher, input, expected] of [
      [cbc(ENCRYPT_MODE, "PKCS5Padding"), text, padded(text)],
      [cbc(DECRYPT_MODE, "PKCS5Padding"), padded(text), text],
      [gcm(ENCRYPT_MODE), GCM.plain, GCM.sealed],
      [gcm(DECRYPT_MODE), GCM.sealed, GCM.plain],
    ] as const) {
      const head = cipher.update(input, 0, 3);
      const rest = input.subarray(3);
      const exact = Buffer.alloc(expected.length - head.length);
      const attempt = async () => cipher[`doFinal${twin}`](rest, exact.subarray(1));
      await expect(attempt()).rejects.toThrow(kt.ShortBufferException);
      expect(await cipher[`doFinal${twin}`](rest, exact)).toBe(exact.length);
      expect(Buffer.concat([head, exact])).toEqual(expected);
    }
  });

  it("can repeat an update whose output was too short", () => {
    const cipher = cbc(ENCRYPT_MODE);
    const output = Buffer.alloc(32);
    expect(() => cipher.update(PLAIN, 0, 32, output, 1)).toThrow(kt.ShortBufferException);
    expect(cipher.update(PLAIN, output)).toBe(32);
    expect(output).toEqual(CBC);
  });

  it("draws a new IV when given none, and tells it", () => {
    const cipher = Cipher.getInstance("AES/GCM/NoPadding");
    const ivs = [1, 2].map(() => {
      cipher.init(ENCRYPT_MODE, key);
      const sealed = cipher.doFinal(PLAIN);
      const peer = createDecipheriv("aes-128-gcm", KEY, cipher.getIV()!).setAuthTag(
        sealed.subarray(32),
      );
      expect(Buffer.concat([peer.update(sealed.subarray(0, 32)), peer.final()])).toEqual(PLAIN);
      const iv = cipher.getIV();
      cipher.init(DECRYPT_MODE, key, cipher.getParameters());
      expect(cipher.doFinal(sealed)).toEqual(PLAIN);
      return iv;
    });
    expect(ivs[0]).toHaveLength(12);
    expect(ivs[0]).not.toEqual(ivs[1]);
  });

  it("refuses to encrypt twice with one GCM IV", () => {
    const cipher = gcm(ENCRYPT_MODE);
    const spec = new GCMParameterSpec(128, GCM.iv);
    expect(cipher.doFinal(GCM.plain)).toEqual(GCM.sealed);
    expect(() => cipher.doFinal(GCM.plain)).toThrow(kt.IllegalStateException);
    expect(() => cipher.update(GCM.plain)).toThrow(kt.IllegalStateException);
    cipher.init(DECRYPT_MODE, gcmKey, spec);
    expect(() => cipher.init(ENCRYPT_MODE, gcmKey, spec)).toThrow(
      kt.InvalidAlgorithmParameterException,
    );
    expect(() => cipher.doFinal(GCM.plain)).toThrow(/not initialized/);
    cipher.init(ENCRYPT_MODE, key, spec);
  });

  it("releases nothing of a GCM message with any byte changed, and then works again", () => {
    const cipher = gcm(DECRYPT_MODE);
    for (let at = 0; at < GCM.sealed.length; at++) {
      const forged = Buffer.from(GCM.sealed);
      forged[at] ^= 1 << (at % 8);
      const output = Buffer.alloc(60);
      expect(cipher.update(forged, 0, at % 2 ? 40 : 0)).toHaveLength(0);
      const rest = forged.subarray(at % 2 ? 40 : 0);
      expect(() => cipher.doFinal(rest, output)).toThrow(kt.AEADBadTagException);
      expect(
        output.includes(GCM.plain.subarray(0, 8)) || output.includes(GCM.plain.subarray(40, 48)),
      ).toBe(false);
      cipher.updateAAD(GCM.aad);
    }
    expect(cipher.doFinal(GCM.sealed)).toEqual(GCM.plain);
    expect(() => cipher.doFinal(GCM.sealed)).toThrow(kt.AEADBadTagException); // no AAD
    expect(() => cipher.doFinal(hex("00"))).toThrow(kt.AEADBadTagException);
  });

  it("honours every byte of a GCM IV that OpenSSL and SoftHSM can't take", () => {
    // From the JDK.
    const cipher = Cipher.getInstance("AES/GCM/NoPadding");
    const spec = new GCMParameterSpec(128, Buffer.alloc(200, 7));
    cipher.init(ENCRYPT_MODE, key, spec);
    const sealed = cipher.doFinal(PLAIN);
    expect(sealed.toString("hex")).toBe(
      "c86b1984c03ce20154de7c5ddcc99e5a1601d2e34eccd439300f08bae787fd0622d3ac6c0712770d4c115ea3c5631ea8",
    );
    cipher.init(DECRYPT_MODE, key, spec);
    expect(cipher.doFinal(sealed)).toEqual(PLAIN);
    expect(() => cipher.doFinal(sealed.subarray(1))).toThrow(kt.AEADBadTagException);
    expect(cipher.getTier()).toBe(path.tier);
  });

  it("refuses every wrong PKCS#5 padding, leaving no plaintext", () => {
    const cipher = cbc(DECRYPT_MODE, "PKCS5Padding");
    const blocks = [Buffer.alloc(16, 0), Buffer.alloc(16, 17), Buffer.alloc(16, 255)];
    for (let count = 2; count <= 16; count++) {
      blocks.push(Buffer.alloc(16, count).fill(count ^ 0x80, 16 - count, 17 - count));
    }
    for (const block of blocks) {
      const output = Buffer.alloc(48);
      const input = padded(Buffer.concat([PLAIN, block]), false);
      expect(() => cipher.doFinal(input, output)).toThrow(kt.BadPaddingException);
      expect(output).toEqual(Buffer.alloc(48));
    }
    expect(cipher.doFinal(padded(PLAIN))).toEqual(PLAIN);
  });

  it("pads with random bytes and a count in ISO10126Padding, and with zeros in ZeroPadding", () => {
    const text = PLAIN.subarray(0, 19);
    const random = cbc(ENCRYPT_MODE, "ISO10126Padding");
    const [first, second] = [random.doFinal(text), random.doFinal(text)];
    expect(first).not.toEqual(second);
    const raw = createDecipheriv("aes-128-cbc", KEY, IV).setAutoPadding(false).update(first);
    expect([raw.subarray(0, 19), raw[31]]).toEqual([text, 13]);
    expect(cbc(DECRYPT_MODE, "ISO10126Padding").doFinal(first)).toEqual(text);

    const zeros = padded(Buffer.concat([text], 32), false);
    expect(cbc(ENCRYPT_MODE, "ZeroPadding").doFinal(text)).toEqual(zeros);
    expect(cbc(ENCRYPT_MODE, "ZeroPadding").doFinal(PLAIN)).toEqual(CBC);
    expect(cbc(DECRYPT_MODE, "ZeroPadding").doFinal(zeros)).toEqual(text);
  });

  it("throws the JDK's exceptions for wrong lengths and parameters", () => {
    expect(() => cbc(ENCRYPT_MODE).doFinal(PLAIN, 0, 25)).toThrow(kt.IllegalBlockSizeException);
    expect(() => cbc(DECRYPT_MODE, "PKCS5Padding").doFinal(CBC, 0, 17)).toThrow(
      kt.IllegalBlockSizeException,
    );
    const cipher = Cipher.getInstance("AES/CBC/PKCS5Padding");
    const badParameter = kt.InvalidAlgorithmParameterException;
    expect(() => cipher.init(DECRYPT_MODE, key)).toThrow(kt.InvalidKeyException);
    expect(() => cipher.init(DECRYPT_MODE, key, null)).toThrow(badParameter);
    expect(() => cipher.init(DECRYPT_MODE, key, new IvParameterSpec(IV, 0, 8))).toThrow(
      badParameter,
    );
    expect(() => cipher.init(DECRYPT_MODE, key, new GCMParameterSpec(128, IV))).toThrow(
      badParameter,
    );
    expect(() => gcm(DECRYPT_MODE).init(ENCRYPT_MODE, key, new GCMParameterSpec(40, IV))).toThrow(
      badParameter,
    );
    const late = gcm(ENCRYPT_MODE);
    late.update(PLAIN);
    expect(() => late.updateAAD(PLAIN)).toThrow(kt.IllegalStateException);
    expect(() => cbc(ENCRYPT_MODE).updateAAD(PLAIN)).toThrow(kt.UnsupportedOperationException);
  });

  it("refuses other calls while an async one runs", async () => {
    const cipher = cbc(ENCRYPT_MODE);
    const running = cipher.doFinalAsync(PLAIN);
    expect(() => cipher.update(PLAIN)).toThrow(kt.IllegalStateException);
    expect(() => cipher.init(ENCRYPT_MODE, key)).toThrow(kt.IllegalStateException);
    await expect(cipher.doFinalAsync(PLAIN)).rejects.toThrow(kt.IllegalStateException);
    expect(await running).toEqual(CBC);
  });

  it.each(["CTR", "GCM"])(
    "gives no %s output once the key is destroyed, even mid-call",
    async (mode) => {
      const doomed = await path.key(seededBytes(`doomed ${mode}`, 16), "AES");
      const [idle, busy] = [1, 2].map(() => Cipher.getInstance(`AES/${mode}/NoPadding`));
      idle.init(ENCRYPT_MODE, doomed);
      busy.init(ENCRYPT_MODE, doomed);
      const running = busy.doFinalAsync(Buffer.alloc(1 << 20));
      doomed.destroy();
      await expect(running).rejects.toThrow(/destroyed/);
      expect(() => idle.doFinal(PLAIN)).toThrow(/destroyed/);
      expect(() => idle.init(ENCRYPT_MODE, doomed)).toThrow(/destroyed/);
    },
  );
});

describe.each(TOKEN_KINDS.filter(({ kind }) => kind !== "embedded"))(
  "closing $kind",
  ({ site }) => {
    it("lets a running call end, and refuses the next", async () => {
      const token = await site().open();
      const [cbc, gcm] = ["CBC", "GCM"].map((mode) => Cipher.getInstance(`AES/${mode}/NoPadding`));
      const held = (bytes: Buffer, label: string) =>
        token.importKey(new kt.SecretKeySpec(bytes, "AES"), { label });
      cbc.init(ENCRYPT_MODE, await held(KEY, "closing cbc"), new IvParameterSpec(IV));
      gcm.init(ENCRYPT_MODE, await held(GCM.key, "closing gcm"), new GCMParameterSpec(128, GCM.iv));
      gcm.updateAAD(GCM.aad);
      const running = [cbc.doFinalAsync(PLAIN), gcm.doFinalAsync(GCM.plain)];
      expect(await Promise.all([...running, token.close()])).toEqual([CBC, GCM.sealed, undefined]);
      expect(() => cbc.doFinal(PLAIN)).toThrow(kt.TokenClosedException);
    });
  },
);
