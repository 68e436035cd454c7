import {
  InvalidAlgorithmParameterException,
  InvalidParameterException,
  KeyGeneratorSpi,
  SecretKeySpec,
  SecureRandom,
  type AlgorithmParameterSpec,
  type SecretKey,
} from "../index.js";
import { MAX_KEY_BYTES } from "./state.js";

const MAX_KEY_BITS = 8 * MAX_KEY_BYTES;

/** Makes Helix keys, of the full length unless told otherwise. */
export class HelixKeyGeneratorSpi extends KeyGeneratorSpi {
  #bits = MAX_KEY_BITS;
  #random = new SecureRandom();

  engineInit(size: number | AlgorithmParameterSpec | undefined, random: SecureRandom): void {
    if (typeof size === "object") {
      throw new InvalidAlgorithmParameterException("Helix keys take no parameters");
    }
    const bits = size ?? this.#bits;
    if (bits < 8 || bits > MAX_KEY_BITS || bits % 8 !== 0) {
      throw new InvalidParameterException(
        `Wrong key size ${bits}: Helix takes 8 to ${MAX_KEY_BITS}, in steps of 8`,
      );
    }
    this.#bits = bits;
    this.#random = random;
  }

  engineGenerateKey(): SecretKey {
    const bytes = new Uint8Array(this.#bits / 8);
    try {
      this.#random.nextBytes(bytes);
      return new SecretKeySpec(bytes, "Helix");
    } finally {
      bytes.fill(0);
    }
  }
}
