import { createCipheriv } from "node:crypto";
import { beforeEach, describe, expect, it } from "vitest";
import { Cipher, GCMParameterSpec, Mac, SecretKeySpec } from "../../src/index.js";
import { allocateOutput } from "../../src/util/output-pool.js";
import { seededBytes } from "../support/bytes.js";

const KEY = seededBytes("key", 32);
const SECRET = seededBytes("secret", 32);
const key = new SecretKeySpec(KEY, "AES");

/** All that a holder of a pooled result can see. Each test starts on a new slab. */
let slab: Buffer;
beforeEach(() => {
  let first = allocateOutput(4096);
  while (first.byteOffset > 0 || first.buffer.byteLength === 4096) first = allocateOutput(4096);
  slab = Buffer.from(first.buffer);
});

function cipherFor(transformation: string, opmode: number) {
  const cipher = Cipher.getInstance(transformation);
  const gcm = transformation.includes("GCM");
  cipher.init(opmode, key, gcm ? new GCMParameterSpec(128, Buffer.alloc(12)) : null);
  return cipher;
}

describe.each([
  ["AES/ECB/PKCS5Padding", "aes-256-ecb", null],
  ["AES/GCM/NoPadding", "aes-256-gcm", Buffer.alloc(12)],
  ["AES/KW/NoPadding", "id-aes256-wrap", Buffer.alloc(8, 0xa6)],
])("the output pool, under %s", (transformation, nodeName, iv) => {
  const peer = createCipheriv(nodeName as "aes-256-gcm", KEY, iv!);
  const parts = [peer.update(SECRET), peer.final()];
  const sealed = Buffer.concat(nodeName.endsWith("gcm") ? [...parts, peer.getAuthTag()] : parts);

  it("holds a returned plaintext, and not the key", () => {
    expect(cipherFor(transformation, Cipher.DECRYPT_MODE).doFinal(sealed)).toEqual(SECRET);
    expect(slab.includes(SECRET)).toBe(true);
    expect(slab.includes(KEY)).toBe(false);
  });

  it.each([32, 100])("never holds what goes to the caller's buffer of %d bytes", async (room) => {
    const cipher = cipherFor(transformation, Cipher.DECRYPT_MODE);
    const [now, later] = [Buffer.alloc(room), Buffer.alloc(room)];
    cipher.doFinal(sealed, now);
    const pending = cipher.doFinalAsync(sealed, later);
    expect(slab.includes(SECRET)).toBe(false);
    await pending;
    expect(slab.includes(SECRET)).toBe(false);
    expect([now.subarray(0, 32), later.subarray(0, 32)]).toEqual([SECRET, SECRET]);
  });

  it("never holds a key that is wrapped, unwrapped or used", () => {
    const unwrapper = cipherFor(transformation, Cipher.UNWRAP_MODE);
    const unwrapped = unwrapper.unwrap(sealed, "AES", Cipher.SECRET_KEY);
    expect(unwrapped.getEncoded()).toEqual(SECRET);
    expect(cipherFor(transformation, Cipher.WRAP_MODE).wrap(unwrapped)).toEqual(sealed);
    const mac = Mac.getInstance("HmacSHA256");
    mac.init(unwrapped);
    mac.doFinal(sealed);
    expect(slab.includes(SECRET)).toBe(false);
  });
});

describe("the output pool", () => {
  it("holds results of up to 16,640 bytes, and gives a longer one memory of its own", () => {
    const resultOf = (length: number) =>
      cipherFor("AES/GCM/NoPadding", Cipher.ENCRYPT_MODE).doFinal(Buffer.alloc(length - 16));
    expect(resultOf(16_640).buffer).toBe(slab.buffer);
    expect(resultOf(16_641).buffer.byteLength).toBe(16_641);
  });

  it("keeps the other results when one is transferred", () => {
    const [kept, sent] = [allocateOutput(8).fill(1), allocateOutput(8)];
    try {
      structuredClone(sent, { transfer: [sent.buffer as ArrayBuffer] });
    } catch (error) {
      // Node 20 copies it instead.
      expect(error).toMatchObject({ name: "DataCloneError" });
    }
    expect(kept).toEqual(Buffer.alloc(8, 1));
  });
});
