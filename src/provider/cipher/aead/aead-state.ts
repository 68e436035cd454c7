import { ENCRYPT_MODE } from "../../../engines/cipher/cipher-spi.js";
import type { Settings } from "../../../engines/security/settings.js";
import type { Tier } from "../../../engines/security/tier.js";
import { AEADBadTagException } from "../../../errors.js";
import type { KernelAes } from "../../../tiers/cpu/aes.js";
import type { Aead, Sealer } from "../../../tiers/primitives.js";
import { isOffloading } from "../../../token/offload.js";
import { Collector, NOTHING } from "../../../util/collector.js";
import { Nonce } from "../../../util/nonce.js";
import type { BoundKey } from "../bound-key.js";
import { NonceGuard } from "../nonce-guard.js";
import type { MutableAeadMessage } from "./device-gcm.js";

/** The result of `init`. The next `init` reuses it if the key and the settings are the same. */
export interface AeadSetup {
  readonly key: BoundKey;
  /** This is `undefined` if every message is offloaded to a token, so no local tier is needed. */
  readonly aead: Aead | undefined;
  /** This is `aead` again if the fast path can use it: a `SecretKeySpec` with a 12-byte IV. */
  readonly kernel: KernelAes | undefined;
  readonly ivLength: number;
  readonly settings: Settings | undefined;
}

/** The `usualMode` of a state that the fast path must check in full. */
export const NOT_USUAL = 0;

/**
 * All that one AEAD cipher remembers between calls. Its SPI and its fast path keep no state of their
 * own and both work on this, so either can take the next call at any point of a message.
 */
export class AeadState implements MutableAeadMessage {
  setup: AeadSetup | undefined;
  /** This is the setup's kernel, one step nearer. */
  kernel: KernelAes | undefined;
  /** The mode that the fast path's `init` was given, while all that it set still holds. */
  usualMode = NOT_USUAL;
  encrypt = false;
  /** Where the last message ran. */
  tier: Tier = "software";
  readonly nonce = Nonce.empty();
  readonly guard = new NonceGuard();
  /** Whether an encryption has ended under this nonce, so that only `init` may follow. */
  nonceUsed = false;
  ivKnown = true;
  tagLength = 16;

  aadParts = NOTHING;
  /** The text that is held back until `doFinal`. */
  heldParts = NOTHING;
  /** The number of bytes that `update` has been given. */
  inputLength = 0;
  /** The encryption in progress, if it streams. */
  sealer: Sealer | undefined;

  get iv(): Uint8Array {
    return this.nonce.bytes();
  }

  set iv(bytes: Uint8Array) {
    this.nonce.assign(Nonce.of(bytes));
  }

  get aad(): Uint8Array {
    return this.aadParts.bytes();
  }

  /** Returns the key on its kernel, if the message in progress can go on there. */
  readyKernel(): KernelAes | undefined {
    const { kernel } = this;
    if (kernel === undefined || this.nonceUsed || isOffloading()) return undefined;
    return kernel.secret.destroyed ? undefined : kernel;
  }

  /** Begins an `init` of the SPI's, which may yet fail. */
  reset(): void {
    this.setup = this.kernel = undefined;
    this.usualMode = NOT_USUAL;
    this.endMessage();
  }

  /** Ends an `init`, whose parameters are in place and whose nonce has been claimed. */
  start(setup: AeadSetup, encrypt: boolean, tier: Tier): void {
    this.setup = setup;
    this.kernel = setup.kernel;
    this.encrypt = encrypt;
    this.tier = tier;
    this.nonceUsed = false;
  }

  /** Repeats the fast path's last `init` with another nonce, unless that is the guard's last. */
  restart(next: Nonce): boolean {
    if (this.usualMode === ENCRYPT_MODE && !this.guard.claimNext(next)) return false;
    // This is `assign` for two nonces of the usual length, written out to save a call.
    const { nonce } = this;
    nonce.word0 = next.word0;
    nonce.word1 = next.word1;
    nonce.word2 = next.word2;
    this.nonceUsed = false;
    if (this.inputLength > 0 || this.aadParts.length > 0) this.forgetMessage();
    return true;
  }

  /** Records where the SPI runs the message. */
  runOn(tier: Tier): void {
    if (tier !== this.tier) this.usualMode = NOT_USUAL;
    this.tier = tier;
  }

  /** Returns `aadParts`, ready to be added to. */
  aadCollector(): Collector {
    if (this.aadParts === NOTHING) this.aadParts = new Collector("The AAD");
    return this.aadParts;
  }

  hold(part: Uint8Array): void {
    if (this.heldParts === NOTHING) {
      this.heldParts = new Collector("A message that is held back until doFinal");
    }
    this.heldParts.add(part);
    this.inputLength += part.length;
  }

  /** Returns the length of the output of a `doFinal` with this much input. */
  outputSize(inputLength: number): number {
    const tag = this.encrypt ? this.tagLength : -this.tagLength;
    return Math.max(0, this.heldParts.length + inputLength + tag);
  }

  /** Ends the message in progress, whether it was completed or not. */
  endMessage(): void {
    this.nonceUsed = this.encrypt;
    this.forgetMessage();
  }

  forgetMessage(): void {
    if (this.aadParts.length > 0) this.aadParts.forget();
    if (this.inputLength > 0) this.#forgetParts();
  }

  #forgetParts(): void {
    this.heldParts.clear();
    this.inputLength = 0;
    this.sealer?.abandon?.();
    this.sealer = undefined;
  }
}

export function tagMismatch(): AEADBadTagException {
  return new AEADBadTagException(
    "Tag mismatch: the key, IV, AAD or ciphertext is not what was encrypted",
  );
}
