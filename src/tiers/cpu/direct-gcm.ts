/**
 * AES-GCM with a 12-byte IV, at the least fixed cost. Numbers reach the addon in a control block,
 * and short arrays in its own memory. native/binding/cpu_gcm.cc reads them.
 */
import type { CallArguments } from "../../engines/cipher/cipher-call.js";
import { ProviderException } from "../../errors.js";
import { allocateOutput, copyInto } from "../../util/bytes.js";
import type { Collector } from "../../util/collector.js";
import { Loan } from "../../util/loan.js";
import type { Nonce } from "../../util/nonce.js";
import { SCRATCH_BYTES } from "../native-cipher.js";

// What one call does. An encryption in parts has a first, any number of next ones, and a last.
export const NEXT_PART = 0;
export const FIRST_PART = 1;
export const LAST_PART = 2;
export const SEAL = 3;
export const OPEN = 4;
/** Makes a part one of a decryption. The input of its last part is the tag alone. */
export const OPENING = 64;

const SHORT_INPUT = 8;
const SHORT_OUTPUT = 16;
const OWN_AAD = 32;
const OWN_STATE = 128;

/** The control block has 32-bit fields, so no offset or length of a text may pass this. */
export const LONGEST_DIRECT = 2 ** 31 - 1;

export interface DirectMessage {
  /** The nonce has 12 bytes. */
  readonly nonce: Nonce;
  readonly aadParts: Collector;
  readonly tagLength: number;
}

/**
 * Whether the tag matched. Nothing was done if this is `undefined`, because the key is not loaded,
 * or `null`, because the output is too short or the input can't hold a tag.
 */
type Outcome = boolean | null | undefined;

export interface DirectCalls {
  readonly scratch: ArrayBuffer;
  readonly result: ArrayBuffer;
  readonly aad: ArrayBuffer;
  readonly progress: ArrayBuffer;
  readonly gcm: (input: Uint8Array, output: unknown, aad: Uint8Array, state: unknown) => Outcome;
  random(length: number): boolean;
}

export interface KeyInAddon {
  /** Names the key in the addon, unless it has yet to be loaded or has been evicted. */
  readonly handle: number;
  reload(): number;
}

type Call = [key: KeyInAddon, step: number, message: DirectMessage, ...CallArguments];

/**
 * The input's range has been checked, and may overlap the output in any way. A tag that does not
 * match leaves zeros in the output. Only a message in parts has a `state`, which the call brings up
 * to date.
 */
export interface DirectGcm {
  /** An AAD that is collected here need not be passed to the addon. */
  readonly aadLoan: Loan;
  /** Nor need a state that is kept here. */
  readonly stateLoan: Loan;
  /** Makes one call to the addon, which checks the room in the output. */
  attempt(...call: [...Call, state?: Uint8Array]): Outcome;
  /**
   * Writes `size` bytes to the output, which has room, and returns that count, or returns them in a
   * new buffer if there is no output. It returns `undefined` if a tag did not match.
   */
  run(...call: [...Call, size: number, state?: Uint8Array]): Buffer | number | undefined;
}

/** These are closures and not a class, so that V8 compiles the views' addresses into the code. */
export function directGcm(calls: DirectCalls): DirectGcm {
  const { gcm, scratch } = calls;
  const handle = new Float64Array(scratch, 0, 1);
  const control = new Int32Array(scratch, 8, 9);
  const shortInput = new Uint8Array(scratch, 2 * SCRATCH_BYTES, SCRATCH_BYTES);
  const aadLoan = Loan.of(calls.aad);
  const stateLoan = Loan.of(calls.progress);
  const takeResult = resultTaker(calls.result);

  const attempt: DirectGcm["attempt"] = (
    key,
    step,
    message,
    input,
    offset,
    length,
    output,
    at,
    state,
  ) => {
    if (length === 0) {
      offset = 0;
      step |= SHORT_INPUT;
    } else if (input.length <= SCRATCH_BYTES) {
      copyInto(shortInput, input, 0);
      step |= SHORT_INPUT;
    }
    const { nonce, aadParts } = message;
    const aadLength = aadParts.length;
    if (aadLength > 0 && aadLoan.borrower !== aadParts) step |= OWN_AAD;
    if (state !== undefined && state !== stateLoan.memory) step |= OWN_STATE;
    handle[0] = key.handle;
    control[0] = nonce.word0;
    control[1] = nonce.word1;
    control[2] = nonce.word2;
    control[3] = step;
    control[4] = message.tagLength;
    control[5] = aadLength;
    control[6] = offset | 0;
    control[7] = length | 0;
    control[8] = at | 0;
    return gcm(input, output, aadParts.memory, state);
  };

  const run: DirectGcm["run"] = (
    key,
    step,
    message,
    input,
    offset,
    length,
    given,
    at,
    size,
    state,
  ) => {
    const output = given ?? allocateOutput(size);
    const isShort = given === undefined && size <= SCRATCH_BYTES;
    if (isShort) step |= SHORT_OUTPUT;
    let authentic: Outcome;
    while (
      (authentic = attempt(key, step, message, input, offset, length, output, at, state)) ===
      undefined
    ) {
      key.reload();
    }
    if (authentic === null) throw new ProviderException("An array is shorter than its length says");
    if (authentic === false) return undefined;
    if (isShort) takeResult(output);
    return given === undefined ? (output as Buffer) : size;
  };
  return { aadLoan, stateLoan, attempt, run };
}

/** Returns a function that fills an array from the addon's result buffer, and wipes that buffer. */
export function resultTaker(result: ArrayBuffer): (output: Uint8Array) => void {
  const words = new Float64Array(result);
  const views: Uint8Array[] = [];
  return (output) => {
    if (output.length === 0) return;
    copyInto(output, (views[output.length] ??= new Uint8Array(result, 0, output.length)), 0);
    // For so few words, a loop is quicker than `fill`.
    for (let i = 0; i < words.length; i++) words[i] = 0;
  };
}
