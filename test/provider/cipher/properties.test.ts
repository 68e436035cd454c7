// Seeded comparisons with node:crypto, through the public API, on every path.
import { createCipheriv } from "node:crypto";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Cipher, GCMParameterSpec, IvParameterSpec } from "../../../src/index.js";
import { SEED, seededBytes } from "../../support/bytes.js";
import { PATHS, usePath } from "../../support/paths.js";

const MODES = [
  ["ECB/NoPadding", "ecb"],
  ["ECB/PKCS5Padding", "ecb"],
  ["CBC/NoPadding", "cbc"],
  ["CBC/PKCS5Padding", "cbc"],
  ["CTR/NoPadding", "ctr"],
  ["CFB/NoPadding", "cfb"],
  ["CFB8/NoPadding", "cfb8"],
  ["OFB/NoPadding", "ofb"],
  ["GCM/NoPadding", "gcm"],
];

const cases = (longest: number) =>
  fc.record({
    seed: fc.nat(),
    keyLength: fc.constantFrom(16, 24, 32),
    length: fc.oneof(fc.nat(80), fc.nat(longest)),
    cuts: fc.array(fc.nat(), { maxLength: 4 }),
    // How many of the IV's last bytes are about to overflow.
    full: fc.constantFrom(0, 0, 1, 4, 8, 16),
    gcmIvLength: fc.constantFrom(12, 12, 1, 16, 128),
    tagLength: fc.constantFrom(16, 16, 12, 8, 4),
    style: fc.constantFrom("returned", "into", "overlapping", "async", "async into"),
    alignment: fc.nat(31),
    shift: fc.integer({ min: -40, max: 40 }),
  });

/** Feeds `input` in parts, in one of the ways that the API allows. */
async function feed(cipher: Cipher, input: Buffer, { cuts, style, alignment, shift }) {
  const ends = [...cuts.map((cut) => cut % (input.length + 1)).sort((a, b) => a - b), input.length];
  const results: Buffer[] = [];
  let start = 0;
  for (const [index, end] of ends.entries()) {
    const method =
      (index === ends.length - 1 ? "doFinal" : "update") + (/async/.test(style) ? "Async" : "");
    const length = end - start;
    const from = 64 + alignment;
    const arena = Buffer.alloc(from + 64 + Math.max(length, cipher.getOutputSize(length)), 0xee);
    input.copy(arena, from, start, end);
    start = end;
    if (style === "returned" || style === "async") {
      results.push(await cipher[method](arena, from, length));
      continue;
    }
    const output = style === "overlapping" ? arena : Buffer.alloc(arena.length, 0xdd);
    const before = Buffer.from(output);
    const to = from + shift;
    const count = await cipher[method](arena, from, length, output, to);
    results.push(Buffer.from(output.subarray(to, to + count)));
    output.copy(before, to, to, to + count);
    expect(output.equals(before), "only the result's own bytes may change").toBe(true);
  }
  return Buffer.concat(results);
}

describe.each(PATHS)("AES on $name", (path) => {
  usePath(path);

  it.each(MODES)("%s agrees with node:crypto however it is fed", async (name, nodeMode) => {
    const inToken = path.tier === "token";
    const longest = inToken && nodeMode === "cfb8" ? 100 : 3000;
    const property = fc.asyncProperty(cases(longest), async (c) => {
      const gcm = nodeMode === "gcm";
      const padded = name.includes("PKCS5");
      const length = /cb/.test(nodeMode) && !padded ? c.length & ~15 : c.length;
      const bytes = seededBytes(`key ${c.seed}`, c.keyLength);
      const plaintext = seededBytes(`text ${c.seed}`, length);
      const aad = seededBytes(`aad ${c.seed}`, gcm ? c.seed % 70 : 0);
      const iv = seededBytes(`iv ${c.seed}`, gcm ? c.gcmIvLength : 16);
      if (c.full && !gcm) iv.fill(0xff, 16 - c.full)[15] -= c.seed % 9;

      const nodeName = `aes-${c.keyLength * 8}-${nodeMode}`;
      const options = { authTagLength: c.tagLength };
      const peer = createCipheriv(
        nodeName,
        bytes,
        nodeMode === "ecb" ? null : iv,
        gcm ? options : {},
      );
      if (gcm) peer.setAAD(aad);
      else peer.setAutoPadding(padded);
      const parts = [peer.update(plaintext), peer.final()];
      const expected = Buffer.concat(gcm ? [...parts, peer.getAuthTag()] : parts);

      const key = await path.key(bytes, "AES");
      const spec = gcm ? new GCMParameterSpec(c.tagLength * 8, iv) : new IvParameterSpec(iv);
      const cipher = Cipher.getInstance(`AES/${name}`);
      for (const [opmode, input, output] of [
        [Cipher.ENCRYPT_MODE, plaintext, expected],
        [Cipher.DECRYPT_MODE, expected, plaintext],
      ] as const) {
        cipher.init(opmode, key, nodeMode === "ecb" ? null : spec);
        cipher.updateAAD(aad);
        expect((await feed(cipher, input, c)).toString("hex")).toBe(output.toString("hex"));
        expect(cipher.getTier()).toBe(path.tier);
      }
    });
    await fc.assert(property, { seed: SEED, numRuns: path.form === "clear" ? 150 : 30 });
  });

  it.each([
    ["CBC/PKCS5Padding", "cbc"],
    ["CTR/NoPadding", "ctr"],
    ["CFB/NoPadding", "cfb"],
    ["OFB/NoPadding", "ofb"],
    ["GCM/NoPadding", "gcm"],
  ])("%s reads a long async input before the caller can change it", async (name, nodeMode) => {
    const [bytes, iv, text] = [seededBytes(1, 32), seededBytes(2, 16), seededBytes(3, 700_003)];
    const peer = createCipheriv(`aes-256-${nodeMode}`, bytes, iv);
    const parts = [peer.update(text), peer.final()];
    const expected = Buffer.concat(nodeMode === "gcm" ? [...parts, peer.getAuthTag()] : parts);
    const spec = nodeMode === "gcm" ? new GCMParameterSpec(128, iv) : new IvParameterSpec(iv);
    const cipher = Cipher.getInstance(`AES/${name}`);
    for (const [opmode, input, output] of [
      [Cipher.ENCRYPT_MODE, text, expected],
      [Cipher.DECRYPT_MODE, expected, text],
    ] as const) {
      cipher.init(opmode, await path.key(bytes, "AES"), spec);
      const lent = new Uint8Array(input);
      const result = cipher.doFinalAsync(lent);
      lent.fill(0);
      structuredClone(lent.buffer, { transfer: [lent.buffer] });
      expect((await result).equals(output)).toBe(true);
    }
  });
});
