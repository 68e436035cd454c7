/**
 * The memory in which rows cross to a kernel. Copying a short row here costs less than Node-API's
 * look at it would, and the kernel then reads bytes that the caller can't change.
 *
 * ```text
 * stage = table | AADs and rows | room for the kernel to read past the last
 * entry = row's offset, length | AAD's offset, length | offset in the output | refused
 * ```
 *
 * native/binding/cpu_batch.cc reads the table. There is one stage for a thread, so whoever fills it
 * must reset it before waiting.
 */
import { copyInto } from "../../util/bytes.js";
import { lazy } from "../../util/lazy.js";

export const STAGE_RECORDS = 2048;
export const STAGE_BYTES = 512 * 1024;

const ENTRY_WORDS = 6;
const TABLE_BYTES = 4 * ENTRY_WORDS * STAGE_RECORDS;
const OVERREAD_BYTES = 64;

class Stage {
  readonly bytes = new Uint8Array(TABLE_BYTES + STAGE_BYTES + OVERREAD_BYTES);
  count = 0;
  readonly #table = new Uint32Array(this.bytes.buffer, 0, ENTRY_WORDS * STAGE_RECORDS);
  #end = TABLE_BYTES;
  #lastAad: Uint8Array | undefined;
  #lastAadAt = 0;

  add(row: Uint8Array, aad: Uint8Array, outputAt: number): void {
    if (aad !== this.#lastAad) this.#addAad(aad);
    const table = this.#table;
    const entry = ENTRY_WORDS * this.count++;
    table[entry] = this.#end;
    table[entry + 1] = row.length;
    table[entry + 2] = this.#lastAadAt;
    table[entry + 3] = aad.length;
    table[entry + 4] = outputAt;
    this.#append(row);
  }

  /** Tells whether `openRecords` refused the row that was added at this position. */
  isRefused(position: number): boolean {
    return this.#table[ENTRY_WORDS * position + 5] !== 0;
  }

  /** Resets a stage that held plaintext. */
  wipe(): void {
    this.bytes.fill(0, TABLE_BYTES, this.#end);
    this.reset();
  }

  reset(): void {
    this.count = 0;
    this.#end = TABLE_BYTES;
    this.#lastAad = undefined;
  }

  #addAad(aad: Uint8Array): void {
    this.#lastAad = aad;
    this.#lastAadAt = this.#end;
    this.#append(aad);
  }

  /** The copy comes last, because V8 must check every array again after a call. */
  #append(bytes: Uint8Array): void {
    const at = this.#end;
    this.#end = at + bytes.length;
    // A detached array is empty, and `set` would throw on it.
    if (bytes.length > 0) copyInto(this.bytes, bytes, at);
  }
}

export const sharedStage = lazy(() => new Stage());
