import { InvalidKeyException } from "../../errors.js";
import type { Key } from "../../keys/key.js";
import type { SecureRandom } from "../secure-random.js";
import type { Selection } from "../security/lookup.js";
import { maxKeyBits, UNLIMITED } from "../security/policy.js";
import type { Provider } from "../security/provider.js";
import type { CipherParameters, CipherSpi } from "./cipher-spi.js";
import type { FastPath } from "./fast-path.js";
import { selectCipher, type CipherLookup } from "./transformation.js";

/**
 * The implementation behind one `Cipher`: the provider that its first successful `init` chose, and
 * that provider's SPI and fast path. Every `init` passes through here, and meets `crypto.policy`.
 */
export class CipherSelection {
  /** The fast path of the most preferred provider, until another provider is chosen. */
  fastPath: FastPath | undefined;
  readonly #lookup: CipherLookup;
  #selection: Selection<CipherSpi> | undefined;
  #chosen = false;

  constructor(lookup: CipherLookup) {
    this.#lookup = lookup;
    this.fastPath = lookup.newFastPath?.();
    // Only making an SPI shows whether it takes the mode and the padding.
    if (this.fastPath === undefined) this.#select();
  }

  /** The transformation, as it was given to `getInstance`. */
  get transformation(): string {
    return this.#lookup.transformation.text;
  }

  /** The chosen implementation. If no key has been seen yet, this chooses the most preferred. */
  spi(): CipherSpi {
    return this.#select().spi();
  }

  provider(): Provider {
    return this.#select().provider();
  }

  /** Returns whether the fast path took this `init`. If not, nothing has changed. */
  tryInit(opmode: unknown, key: unknown, parameters: unknown): boolean {
    return this.fastPath?.init(opmode, key, parameters) === true && (this.#chosen = true);
  }

  init(opmode: number, key: Key, parameters: CipherParameters, random: SecureRandom): void {
    if (this.#chosen) return this.#initialize(this.spi(), opmode, key, parameters, random);
    this.#select().choose(key, (spi) => this.#initialize(spi, opmode, key, parameters, random));
    this.#chosen = true;
    if (this.provider() !== this.#lookup.candidates[0].service.getProvider()) {
      this.fastPath = undefined;
    }
  }

  #initialize(
    spi: CipherSpi,
    opmode: number,
    key: Key,
    parameters: CipherParameters,
    random: SecureRandom,
  ): void {
    const maxBits = maxKeyBits(this.#lookup.transformation.algorithm);
    if (maxBits !== UNLIMITED && !(spi.engineGetKeySize(key) <= maxBits)) {
      throw new InvalidKeyException(`Illegal key size: crypto.policy allows ${maxBits} bits`);
    }
    spi.engineInit(opmode, key, parameters, random);
  }

  #select(): Selection<CipherSpi> {
    return (this.#selection ??= selectCipher(this.#lookup, this.fastPath));
  }
}
