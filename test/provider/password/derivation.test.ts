import { pbkdf2Sync } from "node:crypto";
import { inspect } from "node:util";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import {
  AlgorithmParameters,
  Cipher,
  IllegalStateException,
  InvalidKeyException,
  InvalidKeySpecException,
  IvParameterSpec,
  NoSuchAlgorithmException,
  PBEKeySpec,
  PBEParameterSpec,
  SecretKeyFactory,
  SecretKeySpec,
} from "../../../src/index.js";
import { algorithmsOf } from "../../jdk/hashing.js";
import { hex, SEED, seededBytes } from "../../support/bytes.js";
import { GENERAL_PATHS, LOCAL_PATHS, usePath } from "../../support/paths.js";
import { setProperties } from "../../support/properties.js";
import { haveVectors, vectors } from "../../support/vectors.js";

const AES = "PBEWithHmacSHA256AndAES_128";
const FAMILIES = ["PBEWithMD5AndDES", "PBEWithMD5AndTripleDES", "PBEWithSHA1AndRC4_128", AES];
const counting = (length: number) => Uint8Array.from({ length }, (_, at) => at + 1);
const specOf = (count: number) =>
  new PBEParameterSpec(counting(8), count, new IvParameterSpec(counting(16)));
const passwordKey = (password = "hunter2") =>
  SecretKeyFactory.getInstance(AES).generateSecret(new PBEKeySpec(password));

function start(algorithm: string, count: number, key = passwordKey(), mode = Cipher.ENCRYPT_MODE) {
  const cipher = Cipher.getInstance(algorithm);
  cipher.init(mode, key, specOf(count));
  return cipher;
}

/** Whether the event loop turns before `work` is done. */
async function givesWay(work: Promise<unknown>) {
  let turned = false;
  setImmediate(() => (turned = true));
  await work;
  return turned;
}

describe.each(GENERAL_PATHS)("PBKDF2 on $name", (path) => {
  usePath(path);
  const factory = SecretKeyFactory.getInstance("PBKDF2WithHmacSHA256");

  it.each(algorithmsOf("SecretKeyFactory", /^PBKDF2/))("%s gives OpenSSL's keys", async (name) => {
    const digest = name.replace("PBKDF2WithHmac", "").replace("/", "-");
    const cases = fc.record({
      password: fc.string({ maxLength: 200, size: "max" }),
      salt: fc.uint8Array({ minLength: 1, maxLength: 200, size: "max" }),
      count: fc.integer({ min: 1, max: 5 }),
      // The last has over 255 blocks, so their number takes a second byte.
      length: fc.oneof(fc.integer({ min: 1, max: 200 }), fc.constant(17_000)),
    });
    const property = fc.asyncProperty(cases, async ({ password, salt, count, length }) => {
      const named = SecretKeyFactory.getInstance(name);
      const spec = new PBEKeySpec(password, salt, count, 8 * length);
      const expected = pbkdf2Sync(password, salt, count, length, digest).toString("hex");
      for (const key of [named.generateSecret(spec), await named.generateSecretAsync(spec)]) {
        expect(key.getEncoded()!.toString("hex")).toBe(expected);
      }
    });
    await fc.assert(property, { seed: SEED, numRuns: 20 });
  });

  it.skipIf(!haveVectors)("gives the published keys, blocking and not", async () => {
    for (const { hash, password, salt, iterations, dk } of vectors("pbkdf2")) {
      const named = SecretKeyFactory.getInstance(`PBKDF2WithHmac${hash.replace("SHA-", "SHA")}`);
      const spec = new PBEKeySpec(hex(password).toString(), hex(salt), iterations, 4 * dk.length);
      expect(named.generateSecret(spec).getEncoded()).toEqual(hex(dk));
      expect((await named.generateSecretAsync(spec)).getEncoded()).toEqual(hex(dk));
    }
  });

  it("runs off the event loop, on the password as it was", async () => {
    const spec = new PBEKeySpec("hunter2", counting(8), 200_000, 128);
    const running = factory.generateSecretAsync(spec);
    spec.clearPassword();
    expect(await givesWay(running)).toBe(true);
    const expected = pbkdf2Sync("hunter2", counting(8), 200_000, 16, "sha256");
    expect((await running).getEncoded()).toEqual(expected);
  });

  it("refuses to make an empty key", async () => {
    const spec = new PBEKeySpec("hunter2", counting(8), 1, 7);
    await expect(factory.generateSecretAsync(spec)).rejects.toThrow(InvalidKeySpecException);
  });

  it("keeps the password out of sight, and forgets it with the key", () => {
    const spec = new PBEKeySpec("hunter2", counting(8), 1, 128);
    const key = factory.generateSecret(spec);
    for (const holder of [spec, key, passwordKey()]) {
      expect(inspect(holder, { showHidden: true }) + JSON.stringify(holder)).not.toMatch(
        /hunter|104/,
      );
    }
    key.destroy();
    expect(() => key.getPassword()).toThrow(IllegalStateException);
  });
});

describe.each(FAMILIES)("%s", (algorithm) => {
  const text = seededBytes("text", 50);

  it("derives with the event loop free, and reads its input first", async () => {
    const reused = Buffer.from(text);
    const running = start(algorithm, 50_000).doFinalAsync(reused);
    reused.fill(0);
    expect(await givesWay(running)).toBe(true);
    expect(await running).toEqual(start(algorithm, 50_000).doFinal(text));
  });

  it("derives nothing in init", () => {
    expect(start(algorithm, 2 ** 31 - 1).getOutputSize(0)).toBeLessThanOrEqual(16);
  });

  it("wraps and unwraps without blocking", async () => {
    const key = new SecretKeySpec(text, "HmacSHA256");
    const wrapped = await start(algorithm, 3, passwordKey(), Cipher.WRAP_MODE).wrapAsync(key);
    expect(wrapped).toEqual(start(algorithm, 3).doFinal(text));
    const cipher = start(algorithm, 3, passwordKey(), Cipher.UNWRAP_MODE);
    expect(key.equals(await cipher.unwrapAsync(wrapped, "HmacSHA256", Cipher.SECRET_KEY))).toBe(
      true,
    );
  });

  it("stops when the password is destroyed, even in mid-derivation", async () => {
    const key = passwordKey();
    const used = start(algorithm, 3, key);
    used.doFinal(text);
    const running = start(algorithm, 10_000, key).doFinalAsync(text);
    key.destroy();
    await expect(running).rejects.toThrow(IllegalStateException);
    expect(() => used.doFinal(text)).toThrow(IllegalStateException);
    expect(() => start(algorithm, 3, key)).toThrow(InvalidKeyException);
  });
});

describe.each(LOCAL_PATHS)("PBES2 on $name", (path) => {
  usePath(path);

  it("takes a password that is not ASCII as bytes, and gives what JDK 25 gives", () => {
    const cipher = start(AES, 2, new SecretKeySpec(Buffer.from("pässwörd"), "PBE"));
    expect(cipher.doFinal(counting(3))).toEqual(hex("63ef0bfcad486a7ef4c5aa9333c49a50"));
    expect(cipher.getTier()).toBe(path.tier);
  });
});

describe("passwords that are not ASCII, in the older schemes", () => {
  it.each([
    ["PBEWithMD5AndDES", "c749d9ab1e57efbe"],
    ["PBEWithSHA1AndDESede", "e4db1b795346ec94"],
  ])("%s takes them as bytes, and gives what JDK 25 gives", (algorithm, expected) => {
    const cipher = start(algorithm, 2, new SecretKeySpec(Buffer.from("pässwörd"), "PBE"));
    expect(cipher.doFinal(counting(3))).toEqual(hex(expected));
  });
});

describe("the limits", () => {
  it.each(["PBEWithMD5AndDES", AES])("%s reads counts from 1 to ten million", (algorithm) => {
    const reread = (count: number) => {
      const [written, read] = [1, 2].map(() => AlgorithmParameters.getInstance(algorithm));
      written.init(specOf(count));
      read.init(written.getEncoded());
      return read.getParameterSpec(PBEParameterSpec).getIterationCount();
    };
    expect(reread(10_000_000)).toBe(10_000_000);
    for (const count of [10_000_001, 0, -1]) {
      expect(() => reread(count)).toThrow(expect.objectContaining({ name: "IOException" }));
    }
  });

  it("strict refuses the older schemes, and PBES2's default count", () => {
    setProperties({ "crypto.policy": "strict" });
    for (const algorithm of FAMILIES.slice(0, 3)) {
      expect(() => Cipher.getInstance(algorithm)).toThrow(NoSuchAlgorithmException);
    }
    expect(() => Cipher.getInstance(AES).init(Cipher.ENCRYPT_MODE, passwordKey())).toThrow(/4096/);
    expect(() => start(AES, 0)).toThrow(/strict/);
    expect(start(AES, 5).doFinal(counting(3))).toHaveLength(16);
  });

  it("limited refuses AES-256", () => {
    setProperties({ "crypto.policy": "limited" });
    expect(() => start("PBEWithHmacSHA256AndAES_256", 1)).toThrow(InvalidKeyException);
    expect(start(AES, 1).doFinal()).toHaveLength(16);
  });
});
