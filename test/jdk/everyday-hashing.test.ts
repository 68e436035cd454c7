/** The digest, MAC and password recipes that Java tutorials teach, run on both APIs. */
import { describe, expect, it } from "vitest";
import * as keytier from "../../src/index.js";
import { seededBytes } from "../support/bytes.js";
import { bouncyCastle, haveJdk, java } from "../support/jdk.js";
import { agree } from "./hashing.js";

const utf8 = (text: string) => Buffer.from(text);
const smProvider = (api) => (api === java ? bouncyCastle() : "Keytier");

describe.skipIf(!haveJdk)("everyday Java", () => {
  it("prints an MD5 in hex and in base64", () => {
    const digest = keytier.MessageDigest.getInstance("MD5").digest(utf8("aa"));
    expect(digest.toString("hex")).toBe("4124bc0a9335c27f086f24ba207a4912");
    expect(digest.toString("base64")).toBe("QSS8CpM1wn8IbyS6IHpJEg==");
  });

  it.each(["MD5", "SHA-1", "SHA-256", "SHA-512"])("takes the %s of text and of a file", (name) => {
    const file = seededBytes("archive", 5000);
    const digests = agree(name, ({ MessageDigest }) => {
      const digest = MessageDigest.getInstance(name);
      const ofTexts = ["aa", "aa ", "test1", "硅谷"].map((text) => digest.digest(utf8(text)));
      for (let at = 0; at < file.length; at += 1024) {
        digest.update(file, at, Math.min(1024, file.length - at));
      }
      return [...ofTexts, digest.digest()];
    });
    expect(new Set(digests).size).toBe(5);
  });

  it("takes SM3 and its HMAC", () => {
    const results = agree("SM3", (api) => {
      const mac = api.Mac.getInstance("HmacSM3", smProvider(api));
      mac.init(new api.SecretKeySpec(utf8("123456789"), "HmacSM3"));
      const digest = api.MessageDigest.getInstance("SM3", smProvider(api));
      return [digest.digest(utf8("Hello")), mac.doFinal(utf8("Hello"))];
    });
    expect(results).toHaveLength(2);
  });

  it.each([
    ["keytier to Java", keytier, java],
    ["Java to keytier", java, keytier],
  ])("sends text under a key from PBKDF2, from %s", (_way, sender, receiver) => {
    const keyFor = ({ SecretKeyFactory, PBEKeySpec, SecretKeySpec }) => {
      const spec = new PBEKeySpec("口令 password", utf8("some salt"), 1000, 128);
      const derived = SecretKeyFactory.getInstance("PBKDF2WithHmacSHA1").generateSecret(spec);
      return new SecretKeySpec(derived.getEncoded(), "AES");
    };
    const sealer = sender.Cipher.getInstance("AES/CBC/PKCS5Padding");
    const iv = sealer.getParameters().getParameterSpec(sender.IvParameterSpec);
    sealer.init(sender.Cipher.ENCRYPT_MODE, keyFor(sender), iv);
    const opener = receiver.Cipher.getInstance("AES/CBC/PKCS5Padding");
    const sentIv = new receiver.IvParameterSpec(iv.getIV());
    opener.init(receiver.Cipher.DECRYPT_MODE, keyFor(receiver), sentIv);
    expect(opener.doFinal(sealer.doFinal(utf8("a message"))).toString()).toBe("a message");
  });

  it("stores a password as Spring Security does, with $2a$ and cost 10", async () => {
    const bcrypt = java["org.bouncycastle.crypto.generators.OpenBSDBCrypt"];
    const ours = await keytier.BCrypt.hash("123456", { version: "2a", cost: 10 });
    expect(ours).toMatch(/^\$2a\$10\$.{22}.{31}$/);
    expect(bcrypt.checkPassword(ours, "123456")).toBe(true);
    const theirs = bcrypt.generate("2a", "123456", seededBytes("salt", 16), 10);
    expect(await keytier.BCrypt.verify("123456", theirs)).toBe(true);
    expect(await keytier.BCrypt.verify("123457", theirs)).toBe(false);
  });
});
