/** Programs of the kind that Java tutorials teach, run line by line on both sides. */
import { describe, expect, it } from "vitest";
import * as keytier from "../../../src/index.js";
import { bouncyCastle, haveJdk, java, outcome } from "../../support/jdk.js";

const utf8 = (text: string) => Buffer.from(text);
const { ENCRYPT_MODE, DECRYPT_MODE } = keytier.Cipher;

function run(api, transformation: string, opmode: number, key, input: Buffer, ...rest) {
  const provider = api === java && transformation.startsWith("SM4") ? [bouncyCastle()] : [];
  const cipher = api.Cipher.getInstance(transformation, ...provider);
  cipher.init(opmode, key, ...rest);
  return cipher.doFinal(input);
}

function bothWays(api, transformation: string, key, text: string, ...rest) {
  const encrypted = run(api, transformation, ENCRYPT_MODE, key, utf8(text), ...rest);
  const decrypted = run(api, transformation, DECRYPT_MODE, key, encrypted, ...rest);
  return [encrypted.toString("base64"), decrypted.toString()];
}

const textKey = (api, text: string, algorithm: string) =>
  new api.SecretKeySpec(utf8(text), algorithm);
const textIv = (api, text: string) => new api.IvParameterSpec(utf8(text));
const SIXTEEN = "1234567812345678";

const PROGRAMS = {
  "DES with its defaults": (api) => bothWays(api, "DES", textKey(api, "12345678", "DES"), "硅谷"),

  "DES in CBC, with the key as the IV": (api) =>
    ["DES/CBC/PKCS5Padding", "DES/CBC/NoPadding"].map((name) =>
      bothWays(api, name, textKey(api, "12345678", "DES"), "硅谷12", textIv(api, "12345678")),
    ),

  "AES and SM4 in CBC, with keys and IVs from text": (api) =>
    ["AES", "SM4"].map((name) => {
      const key = textKey(api, SIXTEEN, name);
      return bothWays(api, `${name}/CBC/PKCS5Padding`, key, "silicon valley", textIv(api, SIXTEEN));
    }),

  "SM4 with its defaults": (api) => bothWays(api, "SM4", textKey(api, SIXTEEN, "SM4"), "测试"),

  "DES from the start of a password": (api) => {
    const spec = new api.DESKeySpec(utf8("a longer password"));
    const key = api.SecretKeyFactory.getInstance("DES").generateSecret(spec);
    return bothWays(api, "DES", key, "content", new api.SecureRandom());
  },

  "DESede from the start of a password": (api) => {
    const spec = new api.DESedeKeySpec(utf8("a password of more than 24 bytes"));
    const key = api.SecretKeyFactory.getInstance("DESede").generateSecret(spec);
    return bothWays(api, "DESede/CBC/PKCS5Padding", key, "content", textIv(api, "01234567"));
  },

  "a generated AES key": (api) => {
    const generator = api.KeyGenerator.getInstance("AES");
    generator.init(192);
    const key = generator.generateKey();
    return [key.getAlgorithm(), key.getEncoded().length, bothWays(api, "AES", key, "text")[1]];
  },
};

/** Each with the exception that it is known for. */
const MISTAKES = {
  "a made-up algorithm": ["NoSuchAlgorithm", (api) => api.Cipher.getInstance("ABC")],
  "half a transformation": ["NoSuchAlgorithm", (api) => api.Cipher.getInstance("AES/ABC")],
  "a partial block to decrypt": [
    "IllegalBlockSize",
    (api, key) => run(api, "AES/ECB/PKCS5Padding", DECRYPT_MODE, key, utf8("not a ciphertext!")),
  ],
  "a partial block without padding": [
    "IllegalBlockSize",
    (api, key) => bothWays(api, "AES/ECB/NoPadding", key, "25 bytes of ordinary text"),
  ],
  "another padding": [
    "BadPadding",
    (api, key) => {
      const encrypted = run(api, "AES/ECB/ISO10126Padding", ENCRYPT_MODE, key, utf8("short"));
      return run(api, "AES/ECB/PKCS5Padding", DECRYPT_MODE, key, encrypted);
    },
  ],
  "another key": [
    "BadPadding",
    (api, key) => {
      const encrypted = run(api, "AES", ENCRYPT_MODE, key, utf8("short"));
      return run(api, "AES", DECRYPT_MODE, textKey(api, "another 16 bytes", "AES"), encrypted);
    },
  ],
  "another mode": [
    "BadPadding",
    (api, key) => {
      const iv = textIv(api, SIXTEEN);
      const encrypted = run(api, "AES/CBC/PKCS5Padding", ENCRYPT_MODE, key, utf8("short"), iv);
      return run(api, "AES/ECB/PKCS5Padding", DECRYPT_MODE, key, encrypted);
    },
  ],
  "no IV to decrypt": ["InvalidKey", (api, key) => bothWays(api, "AES/CBC/PKCS5Padding", key, "")],
  "a short IV": [
    "InvalidAlgorithmParameter",
    (api, key) => bothWays(api, "AES/CBC/PKCS5Padding", key, "", textIv(api, "12345678")),
  ],
  "a password as the key": [
    "InvalidKey",
    (api) => bothWays(api, "AES", textKey(api, "password", "AES"), ""),
  ],
};

describe.skipIf(!haveJdk)("programs from Java tutorials", () => {
  it.each(Object.entries(PROGRAMS))("%s gives Java's result", (_name, program) => {
    expect(program(keytier)).toEqual(program(java));
  });

  it("AES from PBKDF2, with the IV that a cipher offers before init, crosses both ways", () => {
    const keyFor = (api) => {
      const spec = new api.PBEKeySpec("password", utf8("salt"), 1000, 128);
      const derived = api.SecretKeyFactory.getInstance("PBKDF2WithHmacSHA1").generateSecret(spec);
      return new api.SecretKeySpec(derived.getEncoded(), "AES");
    };
    for (const [sender, receiver] of [
      [keytier, java],
      [java, keytier],
    ]) {
      const cipher = sender.Cipher.getInstance("AES/CBC/PKCS5Padding");
      const spec = cipher.getParameters().getParameterSpec(sender.IvParameterSpec);
      cipher.init(ENCRYPT_MODE, keyFor(sender), spec);
      const [sent, iv] = [cipher.doFinal(utf8("text")), new receiver.IvParameterSpec(spec.getIV())];
      const received = run(
        receiver,
        cipher.getAlgorithm(),
        DECRYPT_MODE,
        keyFor(receiver),
        sent,
        iv,
      );
      expect(received.toString()).toBe("text");
    }
  });

  it.each(Object.entries(MISTAKES))("%s fails as in Java", (_name, [exception, program]) => {
    for (const api of [java, keytier]) {
      const key = textKey(api, SIXTEEN, "AES");
      expect(outcome(() => program(api, key))).toBe(`throws ${exception}Exception`);
    }
  });
});
