import { IllegalStateException } from "../../errors.js";
import { Nonce } from "../../util/nonce.js";
import { isSameKey, type BoundKey } from "./bound-key.js";

/**
 * Catches the commonest nonce reuse, in which one cipher gets the same key and IV twice in a row.
 */
export class NonceGuard {
  #key: BoundKey | undefined;
  readonly #nonce = Nonce.empty();

  /** Records the key and nonce of an encryption. Returns false if the last one had the same. */
  claim(key: BoundKey, nonce: Nonce): boolean {
    if (nonce.equals(this.#nonce) && this.#key && isSameKey(key, this.#key)) return false;
    if (this.#key !== key) this.#key = key;
    this.#nonce.assign(nonce);
    return true;
  }

  /** Does what `claim` does for the last claim's key, where both nonces have the usual length. */
  claimNext({ word0, word1, word2 }: Nonce): boolean {
    const last = this.#nonce;
    if (word2 === last.word2 && word1 === last.word1 && word0 === last.word0) return false;
    last.word0 = word0;
    last.word1 = word1;
    last.word2 = word2;
    return true;
  }
}

/** Makes the error of an `init` whose claim failed. Its class differs from cipher to cipher. */
export function nonceReused(ErrorClass: new (message: string) => Error): Error {
  return new ErrorClass("Cannot reuse the IV of the last encryption with the same key");
}

export function nonceAlreadyUsed(): IllegalStateException {
  return new IllegalStateException("This IV has been used: call init with a new one");
}
