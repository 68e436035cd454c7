import type { CallArguments } from "./cipher-call.js";
import type { CipherSpi } from "./cipher-spi.js";

/**
 * A short way through the commonest calls of a built-in cipher, which `Cipher` tries before the SPI.
 * It costs far less to make than an SPI, which is made only when a call needs it.
 *
 * A method either does exactly what the SPI would do, or changes nothing and returns `false` or
 * `undefined`. `Cipher` has checked its state, and the arguments of all but `init`.
 */
export interface FastPath {
  init(opmode: unknown, key: unknown, parameters: unknown): boolean;
  /** Tells whether the last `init`, its own or its SPI's, succeeded. */
  isInitialized(): boolean;
  updateAAD(aad: Uint8Array): boolean;
  /** Returns a new buffer that owns its memory, or the count written to the call's output. */
  update(...call: CallArguments): Buffer | number | undefined;
  doFinal(...call: CallArguments): Buffer | number | undefined;
  /** Makes the SPI that takes every other call. The two share all their state. */
  newSpi(): CipherSpi;
}
