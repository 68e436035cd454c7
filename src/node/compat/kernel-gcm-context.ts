import { KernelSealer, type KernelAes } from "../../tiers/cpu/aes.js";
import {
  FIRST_PART,
  LAST_PART,
  NEXT_PART,
  OPENING,
  type DirectMessage,
} from "../../tiers/cpu/direct-gcm.js";
import { allocateOutput, EMPTY } from "../../util/bytes.js";
import { Collector, NOTHING } from "../../util/collector.js";
import { Nonce } from "../../util/nonce.js";
import type { CipherContext, CipherState } from "./context.js";

/** Runs AES-GCM on a kernel. As in Node, decryption gives plaintext before the tag is checked. */
export class KernelGcmContext implements CipherContext, DirectMessage {
  readonly state: CipherState;
  readonly nonce: Nonce;
  aadParts = NOTHING;
  readonly tagLength: number;
  readonly #key: KernelAes;
  #parts: KernelSealer | undefined;

  constructor(state: CipherState, key: KernelAes, iv: Uint8Array) {
    this.state = state;
    this.nonce = Nonce.of(iv);
    this.tagLength = state.authTagLength ?? 16;
    this.#key = key;
  }

  addAad(aad: Uint8Array): void {
    if (this.aadParts === NOTHING) this.aadParts = new Collector("The AAD");
    this.aadParts.borrow(this.#key.gcm.aadLoan);
    this.aadParts.add(aad);
  }

  update(input: Uint8Array): Buffer {
    if (input.length === 0) return allocateOutput(0);
    return this.#run(NEXT_PART, input, input.length) as Buffer;
  }

  final(): Buffer | undefined {
    const { state } = this;
    if (!state.encrypt) return state.tag && this.#run(LAST_PART, state.tag, 0);
    state.tag = this.#run(LAST_PART, EMPTY, this.tagLength);
    return allocateOutput(0);
  }

  #run(step: number, input: Uint8Array, size: number): Buffer | undefined {
    const isFirst = this.#parts === undefined;
    const parts = (this.#parts ??= this.#start());
    if (isFirst && this.nonce.unusual === undefined) step |= FIRST_PART;
    if (!this.state.encrypt) step |= OPENING;
    const output = parts.direct(step, this, input, 0, input.length, undefined, 0, size) as
      Buffer | undefined;
    if (isFirst) this.aadParts.forget();
    return output;
  }

  /** With an IV of the usual length, the first part starts the message, which saves a call. */
  #start(): KernelSealer {
    const iv = this.nonce.unusual;
    if (iv === undefined) return new KernelSealer(this.#key).begin();
    return this.#key.startSealing({ iv, aad: this.aadParts.bytes(), tagLength: this.tagLength });
  }
}
