import assert from "node:assert/strict";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { diagnostics } from "../../src/tiers/diagnostics.js";
import { runAsync, runSync } from "../../src/util/task.js";
import { hex, SEED, seededBytes } from "../support/bytes.js";
import { useProperties } from "../support/properties.js";
import {
  arrange,
  NATIVE_TIERS,
  nodeEncrypt,
  nodeSeal,
  RAW_MODES,
  secretOf,
} from "./native-tiers.js";

const RUNS = { seed: SEED, numRuns: 150 * Number(process.env.KEYTIER_FUZZ_SCALE ?? 1) };

/** Evenly spread, where fast-check's own numbers favour the ends of a range. */
const upTo = (max: number) => fc.noBias(fc.nat(max));
const lengths = fc.oneof(upTo(80), upTo(600), upTo(3000));
const secrets = fc.tuple(fc.nat(), fc.constantFrom(16, 24, 32)).map((args) => secretOf(...args));
const bytes = (length: fc.Arbitrary<number>) =>
  fc.tuple(fc.nat(), length).map((args) => seededBytes(...args));
const layouts = fc.oneof(
  fc.record({ inputAt: upTo(70), outputAt: upTo(70), apart: fc.boolean() }),
  upTo(70).map((at) => ({ inputAt: at, outputAt: at, apart: false })),
);
const messages = fc.record({
  iv: bytes(fc.oneof(fc.constant(12), fc.integer({ min: 1, max: 128 }))),
  aad: bytes(fc.oneof(fc.constant(0), lengths)),
  tagLength: fc.integer({ min: 4, max: 16 }),
});

const holds = (property: Parameters<typeof fc.check>[0]) =>
  expect(() => fc.assert(property, RUNS)).not.toThrow();

describe.each(NATIVE_TIERS)("AES on $name", ({ name, tier, ciphers, properties }) => {
  useProperties(properties);

  test("is what runs", () => {
    expect(ciphers.blockCipher("AES", secretOf(1))!.tier).toBe(tier);
    expect(ciphers.aesGcm(secretOf(1), 12)!.tier).toBe(tier);
    if (tier === "cpu") expect(diagnostics().kernel).toBe(name);
  });

  test.each(RAW_MODES)("%s agrees with node:crypto at any length, place and overlap", (mode) => {
    const block = bytes(fc.constant(16));
    holds(
      fc.property(secrets, block, bytes(lengths), layouts, (secret, iv, any, layout) => {
        const plain = mode === "ECB" || mode === "CBC" ? any.subarray(any.length % 16) : any;
        const sealed = nodeEncrypt(
          `aes-${8 * secret.bytes.length}-${mode}`,
          secret.bytes,
          iv,
          plain,
        );
        const cipher = ciphers.blockCipher("AES", secret)!;
        for (const encrypt of [true, false, true]) {
          const laid = encrypt ? arrange(plain, sealed, layout) : arrange(sealed, plain, layout);
          runSync(cipher.run(mode, encrypt, iv, laid.input, laid.output));
          assert.deepEqual(laid.memory, laid.expected);
        }
      }),
    );
  });

  test.each([4, 8, 12, 16])("CTR carries out of the low %i bytes, at any block", (width) => {
    const secret = secretOf(width);
    const plain = seededBytes("ctr", 16 * 120);
    for (let before = 1; before <= 80; before++) {
      const iv = seededBytes(before, 16).fill(0xff, 16 - width);
      iv[15] = 0x100 - before;
      const output = Buffer.alloc(plain.length);
      runSync(ciphers.blockCipher("AES", secret)!.run("CTR", true, iv, plain, output));
      expect(output.equals(nodeEncrypt("aes-256-ctr", secret.bytes, iv, plain))).toBe(true);
    }
  });

  test("KW is node:crypto's key wrap, with the check value left to the caller", () => {
    const halves = fc.integer({ min: 3, max: 100 }).map((count) => 8 * count);
    holds(
      fc.property(secrets, bytes(halves), layouts, (secret, frame, layout) => {
        const [check, key] = [frame.subarray(0, 8), frame.subarray(8)];
        const wrapped = nodeEncrypt(
          `id-aes${8 * secret.bytes.length}-wrap`,
          secret.bytes,
          check,
          key,
        );
        const cipher = ciphers.blockCipher("AES", secret)!;
        assert(cipher.offers("KW"));
        for (const wrap of [true, false]) {
          const laid = wrap ? arrange(frame, wrapped, layout) : arrange(wrapped, frame, layout);
          runSync(cipher.run("KW", wrap, check, laid.input, laid.output));
          assert.deepEqual(laid.memory, laid.expected);
        }
      }),
    );
  });

  test("GCM agrees with node:crypto at any length, place and overlap", () => {
    holds(
      fc.property(secrets, messages, bytes(lengths), layouts, (secret, message, plain, layout) => {
        const sealed = nodeSeal(secret.bytes, message, plain);
        const gcm = ciphers.aesGcm(secret, message.iv.length)!;
        const sealing = arrange(plain, sealed, layout);
        gcm.seal(message, sealing.input, sealing.memory, sealing.outputAt);
        assert.deepEqual(sealing.memory, sealing.expected);
        const opening = arrange(sealed, plain, layout);
        assert(gcm.open(message, opening.input, opening.memory, opening.outputAt));
        assert.deepEqual(opening.memory, opening.expected);
      }),
    );
  });

  test("GCM is right at every length up to two wide batches, under a new key and a used one", () => {
    const used = secretOf("every");
    const text = seededBytes("text", 1100);
    const wrong = [];
    for (let length = 0; length <= text.length; length++) {
      const message = {
        iv: seededBytes(length, 12),
        aad: text.subarray(0, length % 97),
        tagLength: 16,
      };
      const plain = text.subarray(0, length);
      const expected = nodeSeal(used.bytes, message, plain);
      for (const secret of [secretOf("every"), used]) {
        const output = Buffer.alloc(length + 16);
        ciphers.aesGcm(secret, 12)!.seal(message, plain, output, 0);
        if (!output.equals(expected)) wrong.push(length);
      }
    }
    expect(wrong).toEqual([]);
  });

  test("GCM reads an IV and AAD that the output overwrites", () => {
    const secret = secretOf("shared");
    const memory = seededBytes("memory", 400);
    const message = { iv: memory.subarray(10, 90), aad: memory.subarray(90, 190), tagLength: 16 };
    const expected = nodeSeal(secret.bytes, message, memory.subarray(200));
    const input = memory.subarray(200);
    ciphers.aesGcm(secret, 80)!.seal(message, input, memory, 20);
    expect(memory.subarray(20, 236)).toEqual(expected);
  });

  test("GCM refuses any changed bit, and leaves no plaintext", () => {
    holds(
      fc.property(secrets, messages, bytes(lengths), upTo(1e9), (secret, message, plain, bit) => {
        const sealed = nodeSeal(secret.bytes, message, plain);
        const tag = sealed.subarray(plain.length);
        for (const part of [sealed, tag, message.iv, message.aad].filter(({ length }) => length)) {
          const flip = () => (part[(bit >> 3) % part.length] ^= 1 << (bit & 7));
          const output = Buffer.alloc(plain.length, 1);
          flip();
          assert(!ciphers.aesGcm(secret, message.iv.length)!.open(message, sealed, output, 0));
          flip();
          assert.deepEqual(output, Buffer.alloc(plain.length));
        }
      }),
    );
  });

  test("GCM gives the same bytes however a message is split", () => {
    const splits = fc.array(bytes(fc.oneof(upTo(20), lengths)), { maxLength: 8 });
    holds(
      fc.property(secrets, messages, splits, layouts, (secret, message, parts, layout) => {
        const sealer = ciphers.aesGcm(secret, message.iv.length)!.startSealing!(message);
        const outputs = parts.map((part) => {
          const { input, output } = arrange(part, part, layout);
          runSync(sealer.update(input, output));
          return output;
        });
        const tag = Buffer.alloc(message.tagLength);
        sealer.finish(tag);
        const expected = nodeSeal(secret.bytes, message, Buffer.concat(parts));
        assert.deepEqual(Buffer.concat([...outputs, tag]), expected);
      }),
    );
  });

  test("GCM's counter wraps in 32 bits, at any block", () => {
    const secret = secretOf("wrap");
    const plain = seededBytes("wrap", 16 * 120 + 3);
    const encryptBlock = (block: Buffer) => nodeEncrypt("aes-256-ecb", secret.bytes, block, block);
    const ivFor = ivSolver(encryptBlock(Buffer.alloc(16)));
    for (let before = 0; before < 80; before++) {
      const first = hex(`${"ab".repeat(12)}${(0xffffffff - before).toString(16)}`);
      const message = { iv: ivFor(first), aad: Buffer.alloc(0), tagLength: 16 };
      const output = Buffer.alloc(plain.length + 16);
      ciphers.aesGcm(secret, 16)!.seal(message, plain, output, 0);
      expect(output.equals(nodeSeal(secret.bytes, message, plain))).toBe(true);

      const keystream = output.map((byte, i) => byte ^ plain[i]).subarray(16 * before);
      expect(keystream.subarray(0, 16)).toEqual(encryptBlock(first.fill(0, 12)));
    }
  });

  test("keys that take turns keep their own bytes, however many there are", () => {
    const message = { iv: seededBytes("iv", 12), aad: Buffer.alloc(0), tagLength: 16 };
    const plain = seededBytes("turns", 32);
    const keys = Array.from({ length: 600 }, (_, i) => secretOf(i));
    const sealer = ciphers.aesGcm(keys[0], 12)!.startSealing!(message);
    const expected = keys.map((secret) => nodeSeal(secret.bytes, message, plain));
    const output = Buffer.alloc(48);
    const steps = [
      (i: number) => {
        ciphers.aesGcm(keys[i], 12)!.seal(message, plain, output, 0);
        return output.equals(expected[i]);
      },
      (i: number) => ciphers.aesGcm(keys[i], 12)!.open(message, expected[i], output, 0),
    ];
    for (const step of [...steps, ...steps]) expect(keys.every((_, i) => step(i))).toBe(true);
    runSync(sealer.update(plain, output.subarray(0, 32)));
    sealer.finish(output.subarray(32));
    expect(output).toEqual(expected[0]);
  });

  test("a destroyed key stops working, even in the middle of a message", () => {
    const secret = secretOf("destroyed");
    const message = { iv: seededBytes("iv", 12), aad: Buffer.alloc(0), tagLength: 16 };
    const block = Buffer.alloc(16);
    const gcm = ciphers.aesGcm(secret, 12)!;
    const cipher = ciphers.blockCipher("AES", secret)!;
    const sealer = gcm.startSealing!(message);
    secret.destroy();
    expect(() => gcm.seal(message, block, Buffer.alloc(32), 0)).toThrow("destroyed");
    expect(() => gcm.open(message, block, block, 0)).toThrow("destroyed");
    expect(() => runSync(cipher.run("ECB", true, block, block, block))).toThrow("destroyed");
    expect(() => runSync(sealer.update(block, block))).toThrow("destroyed");
    expect(() => sealer.finish(block)).toThrow("destroyed");
  });

  describe("waiting forms", () => {
    const plain = Buffer.alloc(5 * 2 ** 20 + 16, seededBytes("large", 4099));
    const message = { iv: seededBytes("iv", 12), aad: seededBytes("aad", 200), tagLength: 16 };
    const sealed = nodeSeal(secretOf("later").bytes, message, plain);

    test("leave the event loop for a large input, and not for a small one", async () => {
      const gcm = ciphers.aesGcm(secretOf("later"), 12)!;
      const turnsDuring = async (input: Buffer) => {
        let turned = false;
        setImmediate(() => (turned = true));
        await gcm.sealAsync(message, input, Buffer.alloc(input.length + 16));
        return turned;
      };
      expect(await turnsDuring(plain.subarray(0, 1024))).toBe(false);
      expect(await turnsDuring(plain)).toBe(true);
    });

    test("outlast a changed AAD, a transferred input and a destroyed key", async () => {
      const secret = secretOf("later");
      const input = new Uint8Array(plain);
      const aad = Buffer.from(message.aad);
      const output = Buffer.alloc(sealed.length);
      const done = ciphers.aesGcm(secret, 12)!.sealAsync({ ...message, aad }, input, output);
      aad.fill(0);
      structuredClone(input, { transfer: [input.buffer] }).fill(0);
      secret.destroy();
      await done;
      expect(output.equals(sealed)).toBe(true);
    });

    test("open what is authentic, and deliver nothing else", async () => {
      const gcm = ciphers.aesGcm(secretOf("later"), 12)!;
      const output = Buffer.alloc(plain.length);
      expect(await gcm.openAsync({ ...message, aad: message.iv }, sealed, output)).toBe(false);
      expect(output.equals(Buffer.alloc(plain.length))).toBe(true);
      expect(await gcm.openAsync(message, sealed, output)).toBe(true);
      expect(output.equals(plain)).toBe(true);
    });

    // The result is delivered in slices of 2 MiB. These put the tag on and around their border.
    test.each([
      [-16, 16, 12],
      [-5, 16, 12],
      [-3, 4, 12],
      [0, 13, 12],
      [7, 16, 12],
      [2 ** 21 + 17, 12, 12],
      [-5, 16, 16],
    ])("work in place on 2 MiB and %i bytes, tag %i, IV %i", async (more, tagLength, ivLength) => {
      const secret = secretOf("later");
      const gcm = ciphers.aesGcm(secret, ivLength)!;
      const odd = { iv: seededBytes("iv", ivLength), aad: seededBytes("aad", 21), tagLength };
      const text = plain.subarray(0, 2 ** 21 + more);
      const expected = nodeSeal(secret.bytes, odd, text);
      const memory = Buffer.concat([text], expected.length);
      const start = memory.subarray(0, text.length);
      await gcm.sealAsync(odd, start, memory);
      expect(memory.equals(expected)).toBe(true);

      for (const at of [text.length - 1, text.length, expected.length - 1]) {
        memory[at] ^= 1;
        expect(await gcm.openAsync(odd, memory, start)).toBe(false);
        memory[at] ^= 1;
      }
      expect(await gcm.openAsync(odd, memory, start)).toBe(true);
      expect(start.equals(text)).toBe(true);
    });

    test("open the input as it was at the call", async () => {
      const [input, output] = [new Uint8Array(sealed), Buffer.alloc(plain.length)];
      const done = ciphers.aesGcm(secretOf("later"), 12)!.openAsync(message, input, output);
      structuredClone(input, { transfer: [input.buffer] }).fill(0);
      expect(await done).toBe(true);
      expect(output.equals(plain)).toBe(true);
    });

    test("carry a message on across large and small parts", async () => {
      const sealer = ciphers.aesGcm(secretOf("later"), 12)!.startSealing!(message);
      const output = Buffer.alloc(sealed.length);
      const cuts = [0, 5, 2 ** 21, 2 ** 21 + 7, plain.length];
      for (let i = 1; i < cuts.length; i++) {
        const [input, part] = [plain, output].map((all) => all.subarray(cuts[i - 1], cuts[i]));
        await runAsync(sealer.update(input, part));
      }
      sealer.finish(output.subarray(plain.length));
      expect(output.equals(sealed)).toBe(true);
    });

    test("run the block modes", async () => {
      const secret = secretOf("later");
      const iv = seededBytes("iv", 16);
      const output = Buffer.alloc(plain.length);
      await runAsync(ciphers.blockCipher("AES", secret)!.run("CBC", true, iv, plain, output));
      expect(output.equals(nodeEncrypt("aes-256-cbc", secret.bytes, iv, plain))).toBe(true);
    });
  });
});

/** Finds the 16-byte IV that gives GCM a chosen first counter, which is (IV * H + 128) * H. */
function ivSolver(hashKey: Buffer) {
  const toField = (block: Buffer) => BigInt(`0x${block.toString("hex")}`);
  const times = (x: bigint, y: bigint) => {
    let product = 0n;
    for (let bit = 127n; bit >= 0n; bit--) {
      if ((x >> bit) & 1n) product ^= y;
      y = (y >> 1n) ^ (y & 1n ? 0xe1n << 120n : 0n);
    }
    return product;
  };
  // H to the power 2^128 - 2.
  let inverse = 1n << 127n;
  for (let i = 1, square = toField(hashKey); i < 128; i++) {
    inverse = times(inverse, (square = times(square, square)));
  }
  return (first: Buffer) => {
    const iv = times(times(toField(first), inverse) ^ 128n, inverse);
    return hex(iv.toString(16).padStart(32, "0"));
  };
}
