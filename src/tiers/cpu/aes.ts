/** AES on one of our kernels. native/binding/cpu.cc implements the calls. */
import type { Kernel } from "../../engines/security/tier.js";
import type { Secret } from "../../keys/secret.js";
import { EMPTY, wipe } from "../../util/bytes.js";
import type { Borrower } from "../../util/loan.js";
import type { Task } from "../../util/task.js";
import {
  AEAD_INLINE_BYTES,
  NativeCipher,
  taskOfStep,
  type CipherCalls,
  type CipherBinding,
  type MessageArguments,
  type BytesArgument,
} from "../native-cipher.js";
import type { AeadMessage, RecordCipher, Sealer } from "../primitives.js";
import { LAST_PART, type DirectCalls, type DirectGcm, type DirectMessage } from "./direct-gcm.js";

type PartArguments = [handle: number, state: Uint8Array, input: BytesArgument, output: Uint8Array];

type RecordArguments = [prefix: Uint8Array, stage: Uint8Array, count: number, output: Uint8Array];

export interface CpuCalls extends CipherCalls, DirectCalls {
  /** The kernels that this CPU can run, the best first. Calls name one by its index here. */
  readonly kernels: readonly Kernel[];
  selfTest(kernel: number): boolean;
  load(kernel: number, key: BytesArgument): number;
  startSealing(...args: [...MessageArguments, state: Uint8Array]): true | undefined;
  continueSealing(...args: PartArguments): true | undefined;
  /** Resolves to the next state. */
  continueSealingAsync(...args: PartArguments): Promise<Uint8Array> | undefined;
  finishSealing(handle: number, state: Uint8Array, tag: Uint8Array): true | undefined;
  sealRecords(handle: number, ...args: [...RecordArguments, first: number]): true | undefined;
  openRecords(handle: number, ...args: RecordArguments): boolean | undefined;
  ghash(kernel: number, state: Uint8Array, data: BytesArgument): void;
}

export class KernelAes extends NativeCipher<CpuCalls> {
  readonly gcm: DirectGcm;
  readonly #kernel: number;

  constructor(binding: CipherBinding<CpuCalls>, gcm: DirectGcm, kernel: number, secret: Secret) {
    super(binding, secret);
    this.gcm = gcm;
    this.#kernel = kernel;
  }

  get blockSize(): number {
    return 16;
  }

  protected get inlineBytes(): number {
    return 256 * 1024;
  }

  get records(): RecordCipher {
    return this;
  }

  sealRecords(...args: [...RecordArguments, first: number]): void {
    this.withHandle((handle) => this.binding.calls.sealRecords(handle, ...args));
  }

  openRecords(prefix: Uint8Array, stage: Uint8Array, count: number, output: Uint8Array): boolean {
    const { calls } = this.binding;
    return this.withHandle((handle) => calls.openRecords(handle, prefix, stage, count, output));
  }

  offers(): boolean {
    return true;
  }

  protected load(key: BytesArgument): number {
    return this.binding.calls.load(this.#kernel, key);
  }

  startSealing(message: AeadMessage): KernelSealer {
    const sealer = new KernelSealer(this).begin();
    this.withMessage(message, (...head) => this.binding.calls.startSealing(...head, sealer.state));
    return sealer;
  }
}

/** A GCM encryption in parts, any of which may come through `Sealer` or through `direct`. */
export class KernelSealer implements Sealer, Borrower {
  /**
   * This is the addon's own memory until another sealer starts, because a new array costs more than
   * a message does. The addon refuses the empty state that a sealer has once it has ended.
   */
  state = EMPTY;
  readonly key: KernelAes;

  constructor(key: KernelAes) {
    this.key = key;
  }

  /** Makes room for the state of a new message. */
  begin(): this {
    this.state = this.key.gcm.stateLoan.lendTo(this);
    return this;
  }

  giveBack(): void {
    const lent = this.state;
    this.state = new Uint8Array(lent);
    wipe(lent);
  }

  /** Encrypts or decrypts a part, on the terms of `DirectGcm.run`. */
  direct(
    step: number,
    message: DirectMessage,
    input: Uint8Array,
    offset: number,
    length: number,
    output: Uint8Array | undefined,
    at: number,
    size: number,
  ): Buffer | number | undefined {
    const { key } = this;
    const result = key.gcm.run(
      key,
      step,
      message,
      input,
      offset,
      length,
      output,
      at,
      size,
      this.state,
    );
    if (step & LAST_PART) this.#end();
    return result;
  }

  update(input: Uint8Array, output: Uint8Array): Task<void> {
    const { key } = this;
    const { calls, text } = key.binding;
    return taskOfStep(input.length <= AEAD_INLINE_BYTES, {
      sync: () =>
        key.withHandle((handle) =>
          calls.continueSealing(handle, this.state, text.pass(input), output),
        ),
      async: async () => {
        const next = await key.withHandle((handle) =>
          calls.continueSealingAsync(handle, this.state, input, output),
        );
        this.state.set(next);
        next.fill(0);
      },
    });
  }

  finish(tag: Uint8Array): void {
    const { key } = this;
    key.withHandle((handle) => key.binding.calls.finishSealing(handle, this.state, tag));
    this.#end();
  }

  abandon(): void {
    if (this.state === EMPTY) return;
    wipe(this.state);
    this.#end();
  }

  #end(): void {
    const { stateLoan } = this.key.gcm;
    if (stateLoan.borrower === this) stateLoan.borrower = undefined;
    this.state = EMPTY;
  }
}
