import fc from "fast-check";
import { describe, expect, it } from "vitest";
import {
  HelixDecryption,
  HelixEncryption,
  MessageAuthenticationException,
} from "../../src/helix/index.js";
import { positionTerm, workingKey } from "../../src/helix/state.js";
import {
  IllegalArgumentException,
  IllegalStateException,
  NullPointerException,
} from "../../src/index.js";
import { hex, SEED, seededBytes } from "../support/bytes.js";
import { haveVectors, vectors } from "../support/vectors.js";
import { modelEncrypt } from "./model.js";

// The third vector of the Helix paper.
const key = Buffer.from("Helix");
const nonce = Buffer.from("0123456789abcdef");
const plaintext = Buffer.from("Hello, world!");
const ciphertext = hex("6c4c27b97a82a0c5802c23f20d");
const mac = hex("6c82d1aa3b905f12f1443fa7f6a101d2");

describe("the Helix primitives", () => {
  it("give the paper's answer, as does the model", () => {
    const helix = new HelixEncryption(key, nonce);
    expect(helix.finish(plaintext)).toEqual(ciphertext);
    expect(helix.getGeneratedMac()).toEqual(mac);
    expect(new HelixDecryption(key, nonce, mac).finish(ciphertext)).toEqual(plaintext);
    expect(modelEncrypt(key, nonce, plaintext)).toEqual({ ciphertext, mac });
  });

  it.skipIf(!haveVectors)("pass all the paper's vectors", () => {
    for (const { key, iv, pt, ct, tag, workingKey: mixed } of vectors("helix")) {
      expect(Buffer.from(workingKey(hex(key)).buffer)).toEqual(hex(mixed));
      const helix = new HelixEncryption(hex(key), hex(iv));
      expect(helix.finish(hex(pt))).toEqual(hex(ct));
      expect(helix.getGeneratedMac()).toEqual(hex(tag));
      expect(new HelixDecryption(hex(key), hex(iv), hex(tag)).finish(hex(ct))).toEqual(hex(pt));
    }
  });

  it("agree with the model for every key length, however the message is cut", () => {
    const parts = fc.array(fc.uint8Array({ maxLength: 11 }), { minLength: 1, maxLength: 6 });
    const property = fc.property(fc.nat(32), fc.nat(), parts, (keyLength, seed, parts) => {
      const [key, nonce] = [seededBytes(seed, keyLength), seededBytes(seed + 1, 16)];
      const expected = modelEncrypt(key, nonce, Buffer.concat(parts));
      const encryption = new HelixEncryption(key, nonce);
      const decryption = new HelixDecryption(key, nonce, expected.mac);
      const through = (helix, parts) => [
        ...parts.slice(0, -1).map((part) => helix.feed(part)),
        helix.finish(parts.at(-1)),
      ];
      expect(Buffer.concat(through(encryption, parts))).toEqual(expected.ciphertext);
      let at = 0;
      const cut = parts.map((part) => expected.ciphertext.subarray(at, (at += part.length)));
      expect(Buffer.concat(through(decryption, cut))).toEqual(Buffer.concat(parts));
      expect(encryption.getGeneratedMac()).toEqual(expected.mac);
      expect(decryption.getGeneratedMac()).toEqual(expected.mac);
    });
    fc.assert(property, { seed: SEED, numRuns: 300 });
  });

  it("count blocks past 2^31 and 2^32", () => {
    expect(positionTerm(2 ** 31 - 1, 32) >>> 0).toBe(2 ** 31 - 1);
    expect(positionTerm(2 ** 31 + 2, 32) >>> 0).toBe(2 ** 31 + 2);
    expect(positionTerm(2 ** 31 + 3, 32) >>> 0).toBe(2 ** 31 + 3 + 1);
    expect(positionTerm(2 ** 32 + 1, 32)).toBe(1 + 4 * 32);
    expect(positionTerm(2 ** 32 + 3, 32)).toBe(3 + 2);
  });

  it("feed whole words, and keep the rest", () => {
    const helix = new HelixEncryption(key, nonce);
    expect(helix.feed(plaintext.subarray(0, 3))).toEqual(hex(""));
    expect(helix.bufferSize()).toBe(3);
    expect(helix.feed(plaintext.subarray(3, 9))).toEqual(ciphertext.subarray(0, 8));
    expect(helix.bufferSize()).toBe(1);
  });

  it("decrypt unchecked when no MAC is expected", () => {
    const helix = new HelixDecryption(key, nonce, null);
    expect(helix.finish(ciphertext)).toEqual(plaintext);
    expect(helix.getGeneratedMac()).toEqual(mac);
  });

  it("refuse a MAC that is wrong in any byte, and never tell the right one", () => {
    for (let at = 0; at < 16; at++) {
      const wrong = Buffer.from(mac.map((byte, i) => (i === at ? byte ^ 1 : byte)));
      const helix = new HelixDecryption(key, nonce, wrong);
      expect(() => helix.finish(ciphertext)).toThrow(MessageAuthenticationException);
      expect(() => helix.getGeneratedMac()).toThrow(IllegalStateException);
    }
  });

  it("serve one message each", () => {
    const helix = new HelixEncryption(key, nonce);
    expect(() => helix.getGeneratedMac()).toThrow(IllegalStateException);
    helix.finish(plaintext);
    expect(() => helix.feed(plaintext)).toThrow(IllegalStateException);
    expect(() => helix.finish(plaintext)).toThrow(IllegalStateException);
  });

  it("refuse bad arguments", () => {
    expect(() => new HelixEncryption(Buffer.alloc(33), nonce)).toThrow(IllegalArgumentException);
    expect(() => new HelixEncryption(key, Buffer.alloc(15))).toThrow(IllegalArgumentException);
    expect(() => new HelixEncryption("Helix", nonce)).toThrow(IllegalArgumentException);
    expect(() => new HelixEncryption(null, nonce)).toThrow(NullPointerException);
    expect(() => new HelixDecryption(key, nonce, hex(""))).toThrow(IllegalArgumentException);
    expect(() => new HelixEncryption(key, nonce).feed("text")).toThrow(IllegalArgumentException);
  });
});
