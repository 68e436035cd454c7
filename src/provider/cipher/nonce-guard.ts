import { IllegalStateException } from "../../errors.js";
import { EMPTY, samePublicBytes } from "../../util/bytes.js";
import { isSameKey, type BoundKey } from "./bound-key.js";

/** Catches the commonest way to repeat a nonce: one cipher, the same key and IV twice running. */
export class NonceGuard {
  readonly #Refusal: new (message: string) => Error;
  #key: BoundKey | undefined;
  #iv = EMPTY;

  constructor(Refusal: new (message: string) => Error) {
    this.#Refusal = Refusal;
  }

  /** Notes the key and IV of an encryption, unless they are those of the last. */
  claim(key: BoundKey, iv: Uint8Array): void {
    if (samePublicBytes(iv, this.#iv) && this.#key && isSameKey(key, this.#key)) {
      throw new this.#Refusal("Cannot reuse the IV of the last encryption with the same key");
    }
    this.#key = key;
    this.#iv = iv;
  }
}

export function nonceSpent(): IllegalStateException {
  return new IllegalStateException("This IV has been used: call init with a new one");
}
