import { checkCount, readBytes, type Bytes } from "../../util/arguments.js";
import { copyOf } from "../../util/bytes.js";
import { Nonce } from "../../util/nonce.js";

/**
 * The tag length, in bits, and the IV of a GCM message. Never use one IV twice with a key.
 *
 * @example
 * const cipher = Cipher.getInstance("AES/GCM/NoPadding");
 * cipher.init(Cipher.ENCRYPT_MODE, key, new GCMParameterSpec(128, randomBytes(12)));
 */
export class GCMParameterSpec {
  /** @internal The specification's own copy of the IV. */
  declare readonly nonce: Nonce;
  readonly #tagBits: number;

  constructor(tagBits: number, iv: Bytes);
  constructor(tagBits: number, iv: Bytes, offset: number, length: number);
  constructor(tagBits: number, iv: Bytes, offset?: number, length?: number) {
    this.nonce = readNonce(tagBits, iv, offset, length);
    this.#tagBits = tagBits;
  }

  /** The length of the tag, in bits. */
  getTLen(): number {
    return this.#tagBits;
  }

  /** A copy of the IV. */
  getIV(): Buffer {
    return copyOf(this.nonce.bytes());
  }
}

/** Checks the constructor's arguments. It stands apart because V8 inlines only a short one. */
function readNonce(tagBits: number, iv: Bytes, offset?: number, length?: number): Nonce {
  checkCount(tagBits, "tag length");
  return Nonce.of(readBytes("IV", iv, offset, length));
}
