import { checkBytes, join } from "./bytes.js";
import { MAC_BYTES, NONCE_BYTES } from "./state.js";

/**
 * The 16-byte nonce of a Helix message, and its 16-byte MAC. Decryption without the MAC checks
 * nothing.
 *
 * @example
 * cipher.init(Cipher.DECRYPT_MODE, key, new HelixParameterSpec(nonce, mac));
 */
export class HelixParameterSpec {
  readonly #nonce: Buffer;
  readonly #mac: Buffer | null;

  constructor(nonce: Uint8Array, mac?: Uint8Array | null) {
    this.#nonce = join([checkBytes(nonce, "nonce", NONCE_BYTES)]);
    this.#mac = mac == null ? null : join([checkBytes(mac, "MAC", MAC_BYTES)]);
  }

  getNonce(): Buffer {
    return join([this.#nonce]);
  }

  getMac(): Buffer | null {
    return this.#mac && join([this.#mac]);
  }
}
