import type { CipherAlgorithm } from "../../../algorithms/ciphers.js";
import { useOf, type CipherParameters } from "../../../engines/cipher/cipher-spi.js";
import type { SecureRandom } from "../../../engines/secure-random.js";
import { settings } from "../../../engines/security/settings.js";
import type { Tier } from "../../../engines/security/tier.js";
import { AEADBadTagException, IllegalStateException, ProviderException } from "../../../errors.js";
import type { Key } from "../../../keys/key.js";
import { SecretKeySpec } from "../../../keys/secret-key-spec.js";
import { KernelAes } from "../../../tiers/cpu/aes.js";
import { AEAD_INLINE_BYTES, NativeCipher } from "../../../tiers/native-cipher.js";
import type { Aead, Sealer } from "../../../tiers/primitives.js";
import { MAX_TOKEN_BYTES } from "../../../token/limits.js";
import { isOffloading } from "../../../token/offload.js";
import { checkRoom } from "../../../util/arguments.js";
import { allocateOutput, slice } from "../../../util/bytes.js";
import { USUAL_NONCE_BYTES } from "../../../util/nonce.js";
import { perform, runAsync, type Task } from "../../../util/task.js";
import { rebindKey, type BoundKey } from "../bound-key.js";
import { CallerBuffer, type OutputAllocator } from "../output.js";
import { nonceAlreadyUsed, nonceReused } from "../nonce-guard.js";
import { SecretCipherSpi } from "../secret-cipher-spi.js";
import { isEncrypting } from "../task-cipher-spi.js";
import { AeadState, tagMismatch, type AeadSetup } from "./aead-state.js";
import { DeviceGcm } from "./device-gcm.js";

/** Describes one AEAD algorithm. */
export interface AeadAlgorithm {
  readonly keys: CipherAlgorithm;
  /** The longest plaintext, in bytes, before the counter would repeat. */
  readonly longestText: number;
  /** The exception that Java throws when the last encryption's key and IV are used again. */
  readonly ReuseError: new (message: string) => Error;
}

/**
 * An AEAD cipher. Encryption streams where the tier can. Decryption holds everything back until
 * the tag has been checked.
 */
export abstract class AeadCipherSpi extends SecretCipherSpi<AeadSetup> {
  /** Sets the IV and the tag length of `state` from the parameters of `init`, or throws. */
  protected abstract readParameters(
    given: CipherParameters,
    encrypt: boolean,
    random: SecureRandom,
  ): void;
  protected abstract aeadFor(key: BoundKey, ivLength: number): Aead;

  /** Returns a token's AEAD if a clear-key message of this length should be offloaded to it. */
  protected offloaded(_key: BoundKey, _length: number): Aead | undefined {
    return undefined;
  }

  protected readonly state: AeadState;
  readonly #algorithm: AeadAlgorithm;

  constructor(algorithm: AeadAlgorithm, state = new AeadState()) {
    super(state);
    this.state = state;
    this.#algorithm = algorithm;
  }

  engineInit(opmode: number, key: Key, given: CipherParameters, random: SecureRandom): void {
    const { state } = this;
    const last = state.setup;
    state.reset();
    const bound = rebindKey(last?.key, key, useOf(opmode), this.#algorithm.keys);
    const encrypt = isEncrypting(opmode);
    this.readParameters(given, encrypt, random);
    const { nonce } = state;
    const reusable =
      last?.key === bound && last.ivLength === nonce.length && last.settings === settings();
    const setup = reusable ? last : this.#setUp(bound, nonce.length);
    if (encrypt && !state.guard.claim(bound, nonce)) throw nonceReused(this.#algorithm.ReuseError);
    state.start(setup, encrypt, setup.aead?.tier ?? "token");
  }

  engineGetOutputSize(inputLength: number): number {
    return this.state.outputSize(inputLength);
  }

  engineGetIV(): Uint8Array | null {
    if (!this.setup) return null;
    this.state.ivKnown = true;
    return this.state.iv;
  }

  override engineGetTier(): Tier {
    return this.state.tier;
  }

  override engineUpdateAAD(aad: Uint8Array, offset: number, length: number): void {
    const { state } = this;
    const setup = this.#readyFor(0);
    if (state.inputLength > 0)
      throw new IllegalStateException("All the AAD must come before update");
    if (state.aadParts.length + length > MAX_TOKEN_BYTES) this.#checkTokenLimits(setup, 0, length);
    state.aadCollector().add(slice(aad, offset, length));
  }

  // A task costs as much as a small message, so these two methods use none for a whole one.

  override engineDoFinal(input: Uint8Array, offset: number, length: number): Uint8Array {
    if (this.state.inputLength + length > MAX_TOKEN_BYTES) this.#readyFor(length);
    const output = allocateOutput(this.engineGetOutputSize(length));
    this.engineDoFinalInto(slice(input, offset, length), output, 0);
    return output;
  }

  override engineDoFinalInto(input: Uint8Array, output: Uint8Array, offset: number): number {
    if (this.state.inputLength > 0) return super.engineDoFinalInto(input, output, offset);
    const setup = this.#readyFor(input.length);
    const size = this.engineGetOutputSize(input.length);
    checkRoom(output, offset, size);
    try {
      const aead = this.#begin(setup, input.length);
      if (!this.#run(aead, input, output, size === 0 ? 0 : offset)) throw tagMismatch();
      return size;
    } finally {
      this.state.endMessage();
    }
  }

  /** The addon moves a long result from its own memory to the caller's, which saves two passes. */
  override engineDoFinalIntoAsync(
    input: Uint8Array,
    output: Uint8Array,
    offset: number,
  ): Promise<number> | undefined {
    const { setup, inputLength } = this.state;
    const isNative = setup?.aead instanceof NativeCipher && !isOffloading();
    if (!isNative || inputLength > 0 || input.length <= AEAD_INLINE_BYTES) return undefined;
    // A call that fails late wipes its output, which must not cost the caller the input.
    if (input.buffer === output.buffer) return undefined;
    const size = this.engineGetOutputSize(input.length);
    const buffer = new CallerBuffer(output, offset);
    return runAsync(this.finish(input, buffer)).then(
      () => size,
      (error: unknown) => {
        // Nothing is written before the tag has matched.
        if (!(error instanceof AEADBadTagException)) buffer.wipe();
        // The addon's TypeError says that the output was detached or shrunk.
        if ((error as Error).name === "TypeError") checkRoom(output, offset, size);
        throw error;
      },
    );
  }

  *update(input: Uint8Array, allocator: OutputAllocator): Task<Uint8Array> {
    const { state } = this;
    const setup = this.#readyFor(input.length);
    const streams = state.sealer ?? this.#canStream(setup);
    const output = allocator.allocate(streams ? input.length : 0);
    if (!streams) {
      state.hold(input);
      return output;
    }
    state.inputLength += input.length;
    state.sealer ??= setup.aead?.startSealing?.(state);
    // If the update fails, the nonce stays marked as used, because the stream can't continue.
    state.nonceUsed = true;
    yield* (state.sealer as Sealer).update(input, output);
    this.assertKeyNotDestroyed();
    state.nonceUsed = false;
    return output;
  }

  *finish(input: Uint8Array, allocator: OutputAllocator): Task<Uint8Array> {
    const { state } = this;
    const setup = this.#readyFor(input.length);
    const output = allocator.allocate(this.engineGetOutputSize(input.length));
    try {
      if (state.sealer) {
        const { length } = input;
        if (length > 0) yield* state.sealer.update(input, output.subarray(0, length));
        this.assertKeyNotDestroyed();
        state.sealer.finish(output.subarray(length));
        state.sealer = undefined;
        return output;
      }
      if (state.heldParts.length > 0) {
        state.hold(input);
        input = state.heldParts.bytes();
      }
      const aead = this.#begin(setup, input.length);
      const authentic = yield* perform({
        sync: () => this.#run(aead, input, output, 0),
        async: () =>
          state.encrypt
            ? aead.sealAsync(state, input, output).then(() => true)
            : aead.openAsync(state, input, output),
      });
      this.assertKeyNotDestroyed();
      if (!authentic) throw tagMismatch();
      return output;
    } finally {
      state.endMessage();
    }
  }

  #setUp(key: BoundKey, ivLength: number): AeadSetup {
    const aead = this.offloaded(key, 0) ? undefined : this.aeadFor(key, ivLength);
    const isDirect = key.key instanceof SecretKeySpec && ivLength === USUAL_NONCE_BYTES;
    const kernel = isDirect && aead instanceof KernelAes ? aead : undefined;
    // An offloaded setup is never reused, because the token may have closed by the next `init`.
    return { key, aead, kernel, ivLength, settings: aead && settings() };
  }

  #readyFor(length: number): AeadSetup {
    const { state } = this;
    const setup = this.ready();
    if (state.nonceUsed) throw nonceAlreadyUsed();
    const { longestText } = this.#algorithm;
    if (state.inputLength + length > longestText + (state.encrypt ? 0 : state.tagLength)) {
      throw tooLong(longestText);
    }
    if (state.inputLength + length > MAX_TOKEN_BYTES) this.#checkTokenLimits(setup, length, 0);
    return setup;
  }

  /** Refuses more text or AAD than a token takes, before any of it is copied. */
  #checkTokenLimits(setup: AeadSetup, moreText: number, moreAad: number): void {
    const { state } = this;
    const length = state.inputLength + moreText;
    const aead = this.offloaded(setup.key, length) ?? setup.aead;
    if (!(aead instanceof DeviceGcm)) return;
    try {
      aead.checkLimits(state, length, state.aadParts.length + moreAad);
    } catch (error) {
      state.endMessage();
      throw error;
    }
  }

  /** A message that might be offloaded is not streamed, because a token takes it in one call. */
  #canStream({ aead, key }: AeadSetup): boolean {
    if (!this.state.encrypt || this.state.inputLength > 0 || !aead?.startSealing) return false;
    return this.offloaded(key, Infinity) === undefined;
  }

  /** Chooses the tier for a text of this length. */
  #begin(setup: AeadSetup, length: number): Aead {
    const { state } = this;
    if (!state.encrypt && length < state.tagLength) throw tooShort(length);
    const aead =
      this.offloaded(setup.key, length) ?? setup.aead ?? this.aeadFor(setup.key, setup.ivLength);
    state.runOn(aead.tier);
    return aead;
  }

  #run(aead: Aead, input: Uint8Array, output: Uint8Array, offset: number): boolean {
    const { state } = this;
    if (!state.encrypt) return aead.open(state, input, output, offset);
    aead.seal(state, input, output, offset);
    return true;
  }
}

// These errors are built outside the hot path, because V8 inlines only short functions.

function tooLong(limit: number): ProviderException {
  return new ProviderException(`One message can't be longer than ${limit} bytes`);
}

function tooShort(length: number): AEADBadTagException {
  return new AEADBadTagException(`Input too short: ${length} bytes can't hold the tag`);
}
