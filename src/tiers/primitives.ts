/**
 * The raw symmetric primitives that a tier offers. They keep only the key between calls.
 * Buffering, chaining, padding and Java's exceptions are left to the provider.
 *
 * Every primitive has this contract:
 *
 * - The provider has checked every length.
 * - The input and the output may overlap in any way.
 * - An async call has read its parameters and input by the time it first returns or yields.
 * - The output of an async call is memory that the program can't reach yet. Only a `NativeCipher`
 *   also takes one that it can, for an AEAD message over `AEAD_INLINE_BYTES`.
 */
import type { BlockCipherName } from "../algorithms/ciphers.js";
import type { Tier } from "../engines/security/tier.js";
import type { Secret } from "../keys/secret.js";
import type { Task } from "../util/task.js";

/**
 * CFB and OFB feed back a whole block. CTR counts through the whole block, big-endian. KW is the
 * wrapping function W of NIST SP 800-38F, over three or more half blocks, and checks nothing.
 */
export type RawMode = "ECB" | "CBC" | "CTR" | "CFB" | "CFB8" | "OFB" | "KW";

/** A block cipher with its key. */
export interface BlockCipher {
  readonly tier: Tier;
  readonly blockSize: number;
  /**
   * Returns whether `run` takes this mode. The provider builds the missing modes from the others.
   */
  offers(mode: RawMode): boolean;
  /**
   * Transforms whole blocks in ECB and CBC, and any bytes in the other modes, into an output of the
   * same length. `iv` is one block, which is not changed; ECB and KW ignore it.
   */
  run(
    mode: RawMode,
    encrypt: boolean,
    iv: Uint8Array,
    input: Uint8Array,
    output: Uint8Array,
  ): Task<void>;
}

/** What one AEAD message needs besides its key and its text. */
export interface AeadMessage {
  /** The IV is never empty. */
  readonly iv: Uint8Array;
  readonly aad: Uint8Array;
  /** The tag has 4 to 16 bytes. */
  readonly tagLength: number;
}

/**
 * An AEAD with its key. Sealed text is the ciphertext, then the tag. The sync forms are plain
 * methods, not tasks, because a small message costs less than a generator does.
 */
export interface Aead {
  readonly tier: Tier;
  seal(message: AeadMessage, input: Uint8Array, output: Uint8Array, offset: number): void;
  /** Returns whether the tag matched. If not, no plaintext is left in `output`. */
  open(message: AeadMessage, input: Uint8Array, output: Uint8Array, offset: number): boolean;
  sealAsync(message: AeadMessage, input: Uint8Array, output: Uint8Array): Promise<void>;
  openAsync(message: AeadMessage, input: Uint8Array, output: Uint8Array): Promise<boolean>;
  /** Starts a message that comes in parts. Without it, the provider collects the parts. */
  startSealing?(message: AeadMessage): Sealer;
  /** Takes many messages in one call. Only the kernels have it. */
  readonly records?: RecordCipher;
}

/**
 * AES-GCM over the messages that src/envelope/batches/stage.ts has packed in `stage`.
 *
 * ```text
 * record = prefix | number (7) | ciphertext | tag (16)
 * IV     = number | 0 0 0 0 1
 * ```
 */
export interface RecordCipher {
  /** Numbers the records from `first`. */
  sealRecords(
    prefix: Uint8Array,
    stage: Uint8Array,
    count: number,
    output: Uint8Array,
    first: number,
  ): void;
  /**
   * Returns whether all opened. A record with another prefix or a wrong tag is marked as refused,
   * and its output is zeros.
   */
  openRecords(prefix: Uint8Array, stage: Uint8Array, count: number, output: Uint8Array): boolean;
}

/** GHASH (NIST SP 800-38D, 6.4) with its key. */
export interface Ghash {
  /** Hashes `data`, padded with zeros to a whole number of blocks. */
  absorb(data: Uint8Array): void;
  /** Writes the hash so far, and starts again. */
  takeHash(hash: Uint8Array): void;
  wipe(): void;
}

/** One AEAD encryption in progress. */
export interface Sealer {
  /** Encrypts any number of bytes into an output of the same length. */
  update(input: Uint8Array, output: Uint8Array): Task<void>;
  /** Writes the tag, and wipes the state. */
  finish(tag: Uint8Array): void;
  /** Wipes the state of a message that will not be finished. */
  abandon?(): void;
}

/** A keystream in progress. */
export interface Keystream {
  readonly tier: Tier;
  /** XORs the next bytes of the stream with `input`, into an output of the same length. */
  apply(input: Uint8Array, output: Uint8Array): Task<void>;
}

/**
 * The ciphers of a tier that works with clear keys. A method returns `undefined` when the tier is
 * not allowed, is not available, or lacks what is asked; the next tier is then tried. Each is
 * called at every `init`, so costly results are cached with `secret.prepared`.
 */
export interface CipherTier {
  /** A DESede secret has 24 bytes. `effectiveBits` is for RC2 alone. */
  blockCipher(
    algorithm: BlockCipherName,
    secret: Secret,
    effectiveBits?: number,
  ): BlockCipher | undefined;
  aesGcm(secret: Secret, ivLength: number): Aead | undefined;
  chaCha20Poly1305?(secret: Secret): Aead | undefined;
  /** The provider keeps the 32-bit block counter from wrapping. */
  chaCha20?(secret: Secret, nonce: Uint8Array, counter: number): Keystream | undefined;
  rc4?(secret: Secret): Keystream | undefined;
}
