/** Random call sequences against the simplest model: the bytes so far, under another library. */
import { createCipheriv, createHmac } from "node:crypto";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import {
  IllegalArgumentException,
  IllegalStateException,
  InvalidKeyException,
  Mac,
  ShortBufferException,
} from "../../../src/index.js";
import { SEED, seededBytes } from "../../support/bytes.js";
import { messageParts } from "../../support/message-parts.js";
import { PATHS, usePath } from "../../support/paths.js";
import { hmacTier } from "./tiers.js";

/** SP 800-38B, on whole buffers and big integers. */
function cmac(key: Buffer, message: Buffer) {
  const lastBlock = (blocks: Buffer) =>
    createCipheriv("aes-256-cbc", key, Buffer.alloc(16)).update(blocks).subarray(-16);
  const double = (x: bigint) => (x << 1n) ^ ((x >> 127n) * ((1n << 128n) | 0x87n));
  const complete = message.length > 0 && message.length % 16 === 0;
  const first = double(BigInt(`0x${lastBlock(Buffer.alloc(16)).toString("hex")}`));
  const subkey = Buffer.from(
    (complete ? first : double(first)).toString(16).padStart(32, "0"),
    "hex",
  );
  const padding = complete ? [] : [0x80, ...Array(15 - (message.length % 16)).fill(0)];
  const padded = Buffer.concat([message, Buffer.from(padding)]);
  subkey.forEach((byte, at) => (padded[padded.length - 16 + at] ^= byte));
  return lastBlock(padded);
}

const MODELS = {
  HmacSHA256: (key, message) => createHmac("sha256", key).update(message).digest(),
  AESCMAC: cmac,
};

const KEYS = [seededBytes("first", 32), seededBytes("second", 32)];

class Subject {
  parts: Uint8Array[] = [];
  /** An index into KEYS, or -1 when the object needs `init`. */
  key = -1;

  constructor(
    readonly mac: Mac,
    readonly model: (key: Buffer, message: Buffer) => Buffer,
  ) {}

  end(last: Uint8Array = Buffer.alloc(0)) {
    return this.model(KEYS[this.key], Buffer.concat([...this.parts.splice(0), last]));
  }

  clone() {
    const twin = new Subject(this.mac.clone(), this.model);
    return Object.assign(twin, { parts: [...this.parts], key: this.key });
  }
}

/** The calls that need `init`. */
const CALLS = {
  update: (s, part) => void (s.mac.update(part), s.parts.push(part)),
  byte: (s) => void (s.mac.update(0xa5), s.parts.push(Buffer.of(0xa5))),
  async updateAsync(s, part) {
    const reused = Buffer.from(part);
    const running = s.mac.updateAsync(reused);
    reused.fill(0);
    expect(() => s.mac.reset()).toThrow(IllegalStateException);
    await running;
    s.parts.push(part);
  },
  doFinal: (s, part) => expect(s.mac.doFinal(part)).toEqual(s.end(part)),
  async doFinalAsync(s, part) {
    const reused = Buffer.from(part);
    const running = s.mac.doFinalAsync(reused);
    reused.fill(0);
    expect(await running).toEqual(s.end(part));
  },
  async doFinalInto(s, part) {
    const output = Buffer.alloc(5 + s.mac.getMacLength());
    await s.mac[part.length % 2 ? "doFinal" : "doFinalAsync"](output, 5);
    expect(output.subarray(5)).toEqual(s.end());
  },
  reset: (s) => void (s.mac.reset(), s.end()),
  tooSmall: (s) => expect(() => s.mac.doFinal(Buffer.alloc(8), 0)).toThrow(ShortBufferException),
  badRange: (s, part) =>
    expect(() => s.mac.update(part, 1, part.length)).toThrow(IllegalArgumentException),
  badInit(s) {
    expect(() => s.mac.init(null)).toThrow(InvalidKeyException);
    s.key = -1;
  },
};

describe.each(PATHS)("Mac on $name", (path) => {
  usePath(path);
  const algorithms = hmacTier(path) ? ["HmacSHA256", "AESCMAC"] : ["AESCMAC"];

  it.each(algorithms)("%s follows the model, and so do its clones", async (algorithm) => {
    const keyAlgorithm = algorithm === "AESCMAC" ? "AES" : algorithm;
    const keys = [await path.key(KEYS[0], keyAlgorithm), await path.key(KEYS[1], keyAlgorithm)];
    const calls = fc.constantFrom("clone", "init", ...Object.keys(CALLS));
    const steps = fc.array(fc.tuple(calls, fc.nat(), messageParts), { maxLength: 25, size: "max" });
    const property = fc.asyncProperty(steps, async (steps) => {
      const subjects = [new Subject(Mac.getInstance(algorithm), MODELS[algorithm])];
      for (const [call, choice, part] of steps) {
        const chosen = subjects[choice % subjects.length];
        if (chosen.key < 0) expect(() => chosen.mac.doFinal()).toThrow(/call init/);
        if (call === "clone") subjects.push(chosen.clone());
        else if (call !== "init" && chosen.key >= 0) await CALLS[call](chosen, part);
        else {
          Object.assign(chosen, { key: part.length % 2, parts: [] });
          chosen.mac.init(keys[chosen.key]);
        }
      }
      for (const subject of subjects.filter(({ key }) => key >= 0)) {
        expect(subject.mac.doFinal()).toEqual(subject.end());
        expect(subject.mac.getTier()).toBe(algorithm === "AESCMAC" ? path.tier : hmacTier(path));
      }
    });
    await fc.assert(property, { seed: SEED, numRuns: 30 });
  });

  it("AESCMAC takes parts of several chunks, at any alignment", async () => {
    const mac = Mac.getInstance("AESCMAC");
    mac.init(await path.key(KEYS[0], "AES"));
    for (const [head, length] of [
      [0, 2 ** 21],
      [16, 2 ** 20],
      [5, 2 ** 20 + 12],
      [16, 2 ** 21 + 17],
    ]) {
      const message = seededBytes(SEED, head + length);
      const expected = cmac(KEYS[0], message);
      mac.update(message, 0, head);
      expect(mac.clone().doFinal(message.subarray(head))).toEqual(expected);
      const running = mac.doFinalAsync(message.subarray(head));
      message.fill(0);
      expect(await running).toEqual(expected);
    }
  });
});
