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
 * that provider's SPI. Every `init` of the SPI passes through here, and meets `crypto.policy`.
 */
export class CipherSelection {
  readonly #lookup: CipherLookup;
  readonly #fastPath: FastPath | undefined;
  readonly #selection: Selection<CipherSpi>;
  #chosen = false;

  /** `fastPath` is that of the most preferred provider. */
  constructor(lookup: CipherLookup, fastPath: FastPath | undefined) {
    this.#lookup = lookup;
    this.#fastPath = fastPath;
    this.#selection = selectCipher(lookup, fastPath);
  }

  /** The chosen implementation. If no key has been seen yet, this chooses the most preferred. */
  spi(): CipherSpi {
    return this.#selection.spi();
  }

  provider(): Provider {
    return this.#selection.provider();
  }

  /** Tells whether the provider is the most preferred, whose fast path a `Cipher` may use. */
  isPreferred(): boolean {
    return this.provider() === this.#lookup.candidates[0].service.getProvider();
  }

  init(opmode: number, key: Key, parameters: CipherParameters, random: SecureRandom): void {
    // An `init` that the fast path took has made the choice too.
    this.#chosen ||= this.#fastPath?.isInitialized() === true;
    if (this.#chosen) return this.#initialize(this.spi(), opmode, key, parameters, random);
    this.#selection.choose(key, (spi) => this.#initialize(spi, opmode, key, parameters, random));
    this.#chosen = true;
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
}
