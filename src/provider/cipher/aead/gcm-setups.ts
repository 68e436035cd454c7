import type { BlockCipherAlgorithm } from "../../../algorithms/ciphers.js";
import { limitsKeySizes } from "../../../engines/security/policy.js";
import { settings } from "../../../engines/security/settings.js";
import { aesOnChosenKernel } from "../../../tiers/cpu/index.js";
import { USUAL_NONCE_BYTES } from "../../../util/nonce.js";
import { bindClearKey } from "../bound-key.js";
import type { AeadSetup } from "./aead-state.js";

/**
 * Sets keys up for the fast path of one AES-GCM service. Java code makes a `Cipher` for each
 * message, so a key's setup is kept for as long as the key lives.
 */
export class GcmSetups {
  readonly cipher: BlockCipherAlgorithm;
  readonly #kept = new WeakMap<object, AeadSetup>();

  constructor(cipher: BlockCipherAlgorithm) {
    this.cipher = cipher;
  }

  /** Returns `undefined` unless this is a clear key that a kernel may take. */
  of(key: unknown): AeadSetup | undefined {
    const kept = this.#kept.get(key as object);
    return kept !== undefined && kept.settings === settings() ? kept : this.#setUp(key);
  }

  #setUp(given: unknown): AeadSetup | undefined {
    // Where `crypto.policy` limits keys, each must meet it on the way to the SPI.
    const key = limitsKeySizes() ? undefined : bindClearKey(given, this.cipher);
    const kernel = key && aesOnChosenKernel(key.secret);
    if (key === undefined || kernel === undefined) return undefined;
    const setup = { key, aead: kernel, kernel, ivLength: USUAL_NONCE_BYTES, settings: settings() };
    // A key that has not been used before may serve just this message.
    if (kernel.handle !== 0) this.#kept.set(key.key, setup);
    return setup;
  }
}
