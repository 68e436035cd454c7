import { IllegalArgumentException } from "../errors.js";
import { copyOf } from "../util/bytes.js";
import { checkedBytes, checkedString } from "./checks.js";

/** The material of a key, as a plain value. Like Java's, it is only a marker. */
export type KeySpec = object;

/** A public or private key in an encoding. */
export abstract class EncodedKeySpec {
  readonly #encoded: Buffer;
  readonly #algorithm: string | null;

  constructor(encoded: Uint8Array, algorithm?: string) {
    this.#encoded = checkedBytes(encoded, "encoded key");
    this.#algorithm = algorithm === undefined ? null : checkedString(algorithm, "algorithm");
    if (algorithm === "") throw new IllegalArgumentException("The algorithm's name is empty");
  }

  getAlgorithm(): string | null {
    return this.#algorithm;
  }

  getEncoded(): Buffer {
    return copyOf(this.#encoded);
  }

  abstract getFormat(): string;
}

/** A public key as the DER of X.509's SubjectPublicKeyInfo. */
export class X509EncodedKeySpec extends EncodedKeySpec {
  getFormat(): string {
    return "X.509";
  }
}

/** A private key as the DER of PKCS #8's PrivateKeyInfo. */
export class PKCS8EncodedKeySpec extends EncodedKeySpec {
  getFormat(): string {
    return "PKCS#8";
  }
}
