import fc from "fast-check";
import { expect, it } from "vitest";
import { Cipher, NoSuchAlgorithmException, NoSuchPaddingException } from "../../src/index.js";
import { SEED } from "../support/bytes.js";

const WORDS = [
  ...["AES", "aes_128", "DES", "RC4", "RSA", "HPKE", "AESWrap", "ChaCha20", "PBEWithMD5AndDES"],
  ...[
    "GCM",
    "CFB",
    "OFB",
    "ECB",
    "None",
    "KW",
    "NoPadding",
    "PKCS5Padding",
    "OAEPWith",
    "AndMGF1Padding",
  ],
  ...["SHA-512", "224", "256", "8", "0", "64", "136", " ", "", "__proto__", "constructor", "ß"],
];
const part = fc.array(fc.oneof({ arbitrary: fc.constantFrom(...WORDS), weight: 9 }, fc.string()), {
  minLength: 1,
  maxLength: 2,
});
const transformations = fc
  .array(part, { maxLength: 4 })
  .map((parts) => parts.map((words) => words.join("")).join("/"));

it("any transformation gives a cipher or a typed refusal", () => {
  const numRuns = 1500 * Number(process.env.KEYTIER_FUZZ_SCALE ?? 1);
  const property = fc.property(transformations, (transformation) => {
    let cipher;
    try {
      cipher = Cipher.getInstance(transformation);
    } catch (error) {
      expect([NoSuchAlgorithmException, NoSuchPaddingException]).toContain(error.constructor);
      return;
    }
    expect(cipher.getAlgorithm()).toBe(transformation);
  });
  fc.assert(property, { seed: SEED, numRuns });
});
