import { copyRange, EMPTY, samePublicBytes } from "./bytes.js";

/** Nearly every nonce has this many bytes. */
export const USUAL_NONCE_BYTES = 12;

/**
 * A copy of a nonce. One of the usual length is kept as three little-endian words, because
 * allocating, copying and comparing an array costs more than encrypting a short message does.
 */
export class Nonce {
  // These are only declared, because initializing a field twice would show in a message's time.
  declare word0: number;
  declare word1: number;
  declare word2: number;
  /** The bytes of a nonce of any other length. Never change them. */
  declare unusual: Uint8Array | undefined;

  constructor(word0: number, word1: number, word2: number, unusual?: Uint8Array) {
    this.word0 = word0;
    this.word1 = word1;
    this.word2 = word2;
    this.unusual = unusual;
  }

  /** Makes a nonce of no bytes, for `assign` to fill. */
  static empty(): Nonce {
    return new Nonce(0, 0, 0, EMPTY);
  }

  /** Copies the bytes. The indexes are constants, which V8 checks in a third of the time. */
  static of(bytes: Uint8Array): Nonce {
    if (bytes.length !== USUAL_NONCE_BYTES)
      return new Nonce(0, 0, 0, copyRange(bytes, 0, bytes.length));
    return new Nonce(
      bytes[0] | (bytes[1] << 8) | (bytes[2] << 16) | (bytes[3] << 24),
      bytes[4] | (bytes[5] << 8) | (bytes[6] << 16) | (bytes[7] << 24),
      bytes[8] | (bytes[9] << 8) | (bytes[10] << 16) | (bytes[11] << 24),
    );
  }

  get length(): number {
    return this.unusual?.length ?? USUAL_NONCE_BYTES;
  }

  /** Takes the value of `other`. A kept cipher that pointed to each new nonce would be slower. */
  assign(other: Nonce): void {
    this.word0 = other.word0;
    this.word1 = other.word1;
    this.word2 = other.word2;
    if (this.unusual !== undefined || other.unusual !== undefined) this.unusual = other.unusual;
  }

  equals(other: Nonce): boolean {
    if (this.word2 !== other.word2 || this.word1 !== other.word1) return false;
    return this.word0 === other.word0 && samePublicBytes(this.bytes(), other.bytes());
  }

  /** Returns the bytes, which must not be changed. */
  bytes(): Uint8Array {
    if (this.unusual !== undefined) return this.unusual;
    const bytes = new Uint8Array(USUAL_NONCE_BYTES);
    for (let i = 0; i < 4; i++) {
      bytes[i] = this.word0 >> (8 * i);
      bytes[4 + i] = this.word1 >> (8 * i);
      bytes[8 + i] = this.word2 >> (8 * i);
    }
    return bytes;
  }
}
