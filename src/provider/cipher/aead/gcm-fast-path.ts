import type { BlockCipherAlgorithm } from "../../../algorithms/ciphers.js";
import { DECRYPT_MODE, ENCRYPT_MODE, type CipherSpi } from "../../../engines/cipher/cipher-spi.js";
import type { FastPath } from "../../../engines/cipher/fast-path.js";
import { settings } from "../../../engines/security/settings.js";
import { GCMParameterSpec } from "../../../spec/symmetric/gcm-parameter-spec.js";
import { KernelSealer, type KernelAes } from "../../../tiers/cpu/aes.js";
import {
  FIRST_PART,
  LAST_PART,
  LONGEST_DIRECT,
  NEXT_PART,
  OPEN,
  SEAL,
} from "../../../tiers/cpu/direct-gcm.js";
import { isOffloading } from "../../../token/offload.js";
import { allocateOutput, slice } from "../../../util/bytes.js";
import type { Nonce } from "../../../util/nonce.js";
import { AeadState, NOT_USUAL, tagMismatch, type AeadSetup } from "./aead-state.js";
import { GcmCipherSpi } from "./gcm-cipher-spi.js";
import { GcmSetups } from "./gcm-setups.js";

type Result = Buffer | number | undefined;

/**
 * Takes the blocking calls of AES-GCM that run on a kernel with a 12-byte IV. It leaves everything
 * unusual to `GcmCipherSpi`, and with it every mistake that can be seen before the work starts.
 *
 * `init` and `doFinal` are written for the usual message, which differs from the last only in its
 * nonce and comes whole. They call few helpers, because V8 inlines only so many into one caller.
 */
export class GcmFastPath implements FastPath {
  readonly #setups: GcmSetups;
  readonly #state = new AeadState();
  /** Each encryption in parts that begins here reuses this. */
  #sealer: KernelSealer | undefined;

  constructor(setups: GcmSetups) {
    this.#setups = setups;
  }

  newSpi(): CipherSpi {
    return new GcmCipherSpi(this.#setups.cipher, this.#state);
  }

  init(opmode: unknown, key: unknown, parameters: unknown): boolean {
    if (!(parameters instanceof GCMParameterSpec) || parameters.getTLen() !== 128) return false;
    const { nonce } = parameters;
    if (nonce.unusual !== undefined || isOffloading()) return false;
    const state = this.#state;
    const { setup } = state;
    if (setup === undefined || setup.key.key !== key || setup.settings !== settings()) {
      return this.#start(opmode, this.#setups.of(key), nonce);
    }
    const { usualMode } = state;
    if (usualMode === NOT_USUAL || opmode !== usualMode) return this.#start(opmode, setup, nonce);
    return setup.key.secret?.destroyed === false && state.restart(nonce);
  }

  isInitialized(): boolean {
    return this.#state.setup !== undefined;
  }

  updateAAD(aad: Uint8Array): boolean {
    const state = this.#state;
    const kernel = state.readyKernel();
    if (kernel === undefined || state.inputLength > 0) return false;
    const { aadLoan } = kernel.gcm;
    if (aadLoan.borrower !== state.aadParts) state.aadCollector().borrow(aadLoan);
    state.aadParts.add(aad);
    return true;
  }

  update(
    input: Uint8Array,
    offset: number,
    length: number,
    output: Uint8Array | undefined,
    at: number,
  ): Result {
    const state = this.#state;
    const kernel = state.readyKernel();
    const size = state.encrypt ? length : 0;
    if (kernel === undefined || length === 0) return undefined;
    if (!fits(state, offset + length, output, at + size)) return undefined;
    if (size === 0) {
      state.hold(slice(input, offset, length));
      return output === undefined ? allocateOutput(0) : 0;
    }
    const step = state.inputLength === 0 ? FIRST_PART : NEXT_PART;
    const sealer = step === FIRST_PART ? this.#beginParts(kernel) : state.sealer;
    if (!(sealer instanceof KernelSealer)) return undefined;
    const result = sealer.direct(step, state, input, offset, length, output, at, size);
    state.sealer = sealer;
    state.inputLength += size;
    return result;
  }

  doFinal(
    input: Uint8Array,
    offset: number,
    length: number,
    output: Uint8Array | undefined,
    at: number,
  ): Result {
    const state = this.#state;
    const { usualMode, kernel, aadParts } = state;
    const isUsual = usualMode !== NOT_USUAL && state.inputLength === 0 && !state.nonceUsed;
    // The addon declines a destroyed key and a short output, so they need no check here.
    if (
      isUsual &&
      kernel !== undefined &&
      output !== undefined &&
      offset + length + at <= LONGEST_DIRECT &&
      !isOffloading()
    ) {
      const step = usualMode === ENCRYPT_MODE ? SEAL : OPEN;
      const authentic = kernel.gcm.attempt(kernel, step, state, input, offset, length, output, at);
      if (authentic === true || authentic === false) {
        if (aadParts.length > 0) aadParts.forget();
        if (authentic === false) throw tagMismatch();
        if (step === OPEN) return length - 16;
        state.nonceUsed = true;
        return length + 16;
      }
    }
    return this.#finish(input, offset, length, output, at);
  }

  /** Ends any message that a kernel can take. */
  #finish(
    input: Uint8Array,
    offset: number,
    length: number,
    output: Uint8Array | undefined,
    at: number,
  ): Result {
    const state = this.#state;
    const kernel = state.readyKernel();
    const size = state.outputSize(length);
    if (kernel === undefined || size === 0) return undefined;
    if (!fits(state, offset + length, output, at + size)) return undefined;
    let result: Result;
    if (state.inputLength === 0) {
      const step = state.encrypt ? SEAL : OPEN;
      result = kernel.gcm.run(kernel, step, state, input, offset, length, output, at, size);
    } else if (state.encrypt) {
      const { sealer } = state;
      if (!(sealer instanceof KernelSealer)) return undefined;
      result = sealer.direct(LAST_PART, state, input, offset, length, output, at, size);
    } else {
      if (length > 0) state.hold(slice(input, offset, length));
      const held = state.heldParts;
      result = kernel.gcm.run(kernel, OPEN, state, held.memory, 0, held.length, output, at, size);
    }
    state.tier = "cpu";
    state.endMessage();
    if (result === undefined) throw tagMismatch();
    return result;
  }

  #beginParts(kernel: KernelAes): KernelSealer {
    if (this.#sealer?.key !== kernel) this.#sealer = new KernelSealer(kernel);
    return this.#sealer.begin();
  }

  #start(opmode: unknown, setup: AeadSetup | undefined, nonce: Nonce): boolean {
    if (opmode !== ENCRYPT_MODE && opmode !== DECRYPT_MODE) return false;
    if (setup?.kernel === undefined || setup.kernel.secret.destroyed) return false;
    const state = this.#state;
    if (opmode === ENCRYPT_MODE && !state.guard.claim(setup.key, nonce)) return false;
    state.forgetMessage();
    state.nonce.assign(nonce);
    state.ivKnown = true;
    state.tagLength = 16;
    state.start(setup, opmode === ENCRYPT_MODE, "cpu");
    state.usualMode = opmode;
    return true;
  }
}

/** Tells whether the output reaches to `outputEnd`, and nothing is too long for one call. */
function fits(
  state: AeadState,
  inputEnd: number,
  output: Uint8Array | undefined,
  outputEnd: number,
): boolean {
  if (output !== undefined && outputEnd > output.length) return false;
  return state.inputLength + inputEnd + outputEnd <= LONGEST_DIRECT;
}

/** Returns the function that makes the fast paths of one service. */
export function gcmFastPaths(cipher: BlockCipherAlgorithm): () => FastPath {
  const setups = new GcmSetups(cipher);
  return () => new GcmFastPath(setups);
}
