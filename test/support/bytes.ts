import { createHash } from "node:crypto";

export const hex = (text: string) => Buffer.from(text, "hex");

/** Bytes that look random and are the same in every run. */
export function seededBytes(seed: string | number, length: number) {
  if (length === 0) return Buffer.alloc(0);
  return createHash("shake128", { outputLength: length }).update(String(seed)).digest();
}

/** The seed of the property tests. Set KEYTIER_SEED to explore other cases. */
export const SEED = Number(process.env.KEYTIER_SEED ?? 20261221);
