import { NoSuchAlgorithmException, Provider, Security } from "../index.js";
import { HelixCipherSpi } from "./cipher.js";
import { HelixKeyGeneratorSpi } from "./key-generator.js";
import { HelixMacSpi } from "./mac.js";
import { HelixParametersSpi } from "./parameters.js";

/**
 * The provider of `Helix` as a `Cipher`, a `Mac`, a `KeyGenerator` and `AlgorithmParameters`.
 *
 * @example
 * Security.addProvider(new HelixProvider());
 * const cipher = Cipher.getInstance("Helix");
 */
export class HelixProvider extends Provider {
  constructor() {
    super("Helix", "1.0", "The Helix stream cipher and MAC, for old data only");
    this.put("Cipher.Helix", () => unlessStrict(new HelixCipherSpi(this)));
    this.put("Mac.Helix", () => unlessStrict(new HelixMacSpi()));
    this.put("KeyGenerator.Helix", () => unlessStrict(new HelixKeyGeneratorSpi()));
    this.put("AlgorithmParameters.Helix", HelixParametersSpi);
  }
}

function unlessStrict(spi: object): object {
  if (Security.getProperty("crypto.policy")?.trim().toLowerCase() !== "strict") return spi;
  throw new NoSuchAlgorithmException("crypto.policy=strict refuses Helix");
}
