import { createCipheriv, type CipherGCM } from "node:crypto";
import { Secret } from "../../src/keys/secret.js";
import { cpuCiphers } from "../../src/tiers/cpu/index.js";
import { diagnostics } from "../../src/tiers/diagnostics.js";
import { opensslCiphers } from "../../src/tiers/openssl/ciphers.js";
import type { AeadMessage, RawMode } from "../../src/tiers/primitives.js";
import { seededBytes } from "../support/bytes.js";

/** Each kernel that this CPU has, and OpenSSL, with the properties that select it. */
export const NATIVE_TIERS = [
  ...diagnostics().kernels.map((kernel) => ({
    name: kernel as string,
    tier: "cpu",
    ciphers: cpuCiphers,
    properties: { "keytier.kernel": kernel as string },
  })),
  { name: "openssl", tier: "openssl", ciphers: opensslCiphers, properties: {} },
];

export const RAW_MODES: RawMode[] = ["ECB", "CBC", "CTR", "CFB", "CFB8", "OFB"];

export const secretOf = (seed: string | number, size = 32) => new Secret(seededBytes(seed, size));

/** What node:crypto makes of `input`, without padding. */
export function nodeEncrypt(name: string, key: Uint8Array, iv: Uint8Array, input: Uint8Array) {
  const cipher = createCipheriv(name, key, /ecb/i.test(name) ? null : iv).setAutoPadding(false);
  return Buffer.concat([cipher.update(input), cipher.final()]);
}

export function nodeSeal(
  key: Uint8Array,
  { iv, aad, tagLength }: AeadMessage,
  input: Uint8Array,
  name = `aes-${8 * key.length}-gcm`,
) {
  const cipher = createCipheriv(name, key, iv, { authTagLength: 16 } as object) as CipherGCM;
  cipher.setAAD(aad);
  const text = [cipher.update(input), cipher.final()];
  return Buffer.concat([...text, cipher.getAuthTag().subarray(0, tagLength)]);
}

/** Where an input and its output lie: at any alignment, apart or overlapping by any amount. */
export interface Layout {
  inputAt: number;
  outputAt: number;
  apart: boolean;
}

/** Lays both out in one buffer. `expected` is all of that buffer once `result` is written. */
export function arrange(text: Uint8Array, result: Uint8Array, layout: Layout) {
  const outputAt = layout.outputAt + (layout.apart ? layout.inputAt + text.length : 0);
  const size = Math.max(layout.inputAt + text.length, outputAt + result.length) + 80;
  const memory = Buffer.alloc(size, 0xa5);
  memory.set(text, layout.inputAt);
  const expected = Buffer.from(memory);
  expected.set(result, outputAt);
  return {
    memory,
    expected,
    outputAt,
    input: memory.subarray(layout.inputAt, layout.inputAt + text.length),
    output: memory.subarray(outputAt, outputAt + result.length),
  };
}
