/** The facts of each symmetric cipher. */
import type { BlockAlgorithm } from "../../tiers/primitives.js";

/** Which keys a cipher takes. */
export interface KeyRules {
  readonly name: string;
  /** What a key's `getAlgorithm` may say, in any letter case. */
  readonly keyNames: readonly string[];
  /** In bytes: each allowed length, or the least and the most. */
  readonly lengths: readonly number[] | { readonly from: number; readonly to: number };
}

export interface BlockCipherFacts extends KeyRules {
  readonly name: BlockAlgorithm;
  readonly blockSize: number;
}

export const AES: BlockCipherFacts = {
  name: "AES",
  keyNames: ["AES", "Rijndael"],
  lengths: [16, 24, 32],
  blockSize: 16,
};
export const DES: BlockCipherFacts = { name: "DES", keyNames: ["DES"], lengths: [8], blockSize: 8 };
export const DESEDE: BlockCipherFacts = {
  name: "DESede",
  keyNames: ["DESede", "TripleDES"],
  lengths: [16, 24],
  blockSize: 8,
};
export const BLOWFISH: BlockCipherFacts = {
  name: "Blowfish",
  keyNames: ["Blowfish"],
  lengths: { from: 1, to: 56 },
  blockSize: 8,
};
export const RC2: BlockCipherFacts = {
  name: "RC2",
  keyNames: ["RC2"],
  lengths: { from: 5, to: 128 },
  blockSize: 8,
};
export const SM4: BlockCipherFacts = {
  name: "SM4",
  keyNames: ["SM4"],
  lengths: [16],
  blockSize: 16,
};

export const RC4: KeyRules = {
  name: "ARCFOUR",
  keyNames: ["ARCFOUR", "RC4"],
  lengths: { from: 5, to: 128 },
};
/** Like the JDK, ChaCha20 takes a key of any algorithm's name. */
export const CHACHA20: KeyRules = { name: "ChaCha20", keyNames: [], lengths: [32] };
