/** The rows of one call to `sealAll` or `openAll`, and the pace at which they are worked through. */
import { Exception, IllegalArgumentException } from "../../errors.js";
import { asBytes, isBytes, typeName, unsigned } from "../../util/arguments.js";
import { allocateOutput, concat, copyOf, EMPTY, wipe } from "../../util/bytes.js";
import { assertSameLength, fitsInBuffer, nextTurn } from "../sealing/message.js";
import { STAGE_BYTES, STAGE_RECORDS } from "./stage.js";

/** After this long, the event loop gets a turn at the end of the slice in hand. */
const TURN_MS = 1;
/** A batch within these bounds is copied before it first waits. */
const COPIED = { rows: 2 * STAGE_RECORDS, bytes: 2 ** 20 };

/** This is what `subarray` calls in the end, at under half the cost. */
const View = Reflect.get(Buffer, Symbol.species) as new (
  memory: ArrayBufferLike,
  offset: number,
  length: number,
) => Buffer;

export class Batch {
  /**
   * When a full collection finds no object of a class, V8 may drop the code that it compiled for
   * them. The next batch would then start several times slower, so one object is always kept.
   */
  static readonly specimen = new Batch([], EMPTY, "row");

  readonly count: number;
  /** The length of each row when it was measured. */
  readonly lengths: number[];
  readonly #aadLengths: number[];
  readonly #rowName: string;
  #rows: Uint8Array[];
  /** The AAD of every row, unless each has its own in `#aads`. */
  #sharedAad = EMPTY;
  #aads: Uint8Array[] | undefined;
  #measuredRows = 0;
  #measuredBytes = 0;
  #turnEnds = performance.now() + TURN_MS;
  #hasWaited = false;
  #copy: Buffer | undefined;

  /** `rowName` says what a row is, for errors. */
  constructor(rows: unknown, aad: unknown, rowName: string) {
    if (!Array.isArray(rows)) {
      throw new IllegalArgumentException(`The rows must be an array, not ${typeName(rows)}`);
    }
    this.#rows = rows.slice() as Uint8Array[];
    this.count = this.#rows.length;
    const checked = checkAad(aad, this.count);
    if (Array.isArray(checked)) this.#aads = checked;
    else this.#sharedAad = checked;
    this.#rowName = rowName;
    this.lengths = new Array<number>(this.count);
    this.#aadLengths = new Array<number>(this.#aads ? this.count : 0);
  }

  /** Checks the types of the next rows, and notes their lengths. Returns whether all are done. */
  measureMore(): boolean {
    let i = this.#measuredRows;
    const to = Math.min(this.count, i + COPIED.rows);
    const [rows, aads, { lengths }] = [this.#rows, this.#aads, this];
    let bytes = 0;
    try {
      for (; i < to; i++) {
        bytes += lengths[i] = (rows[i] = attached(rows[i], this.#rowName)).length;
        if (aads) bytes += this.#aadLengths[i] = (aads[i] = attached(aads[i], "AAD")).length;
      }
    } catch (error) {
      throw atRow(i, error);
    }
    this.#measuredRows = to;
    this.#measuredBytes += bytes;
    return to === this.count;
  }

  /** Throws if the row has lost its memory, and would pass for an empty one. */
  row(index: number): Uint8Array {
    const row = this.#rows[index];
    if (row.length !== this.lengths[index]) refuseResized(index, row, this.lengths[index]);
    return row;
  }

  aad(index: number): Uint8Array {
    if (this.#aads === undefined) return this.#sharedAad;
    const aad = this.#aads[index];
    if (aad.length !== this.#aadLengths[index]) refuseResized(index, aad, this.#aadLengths[index]);
    return aad;
  }

  /** Returns the bytes of a row and its AAD. */
  weight(index: number): number {
    const aadLength = this.#aads === undefined ? this.#sharedAad.length : this.#aadLengths[index];
    return this.lengths[index] + aadLength;
  }

  /** Returns the end of the slice that starts at `from`: what fits on the stage, or one long row. */
  sliceEnd(from: number): number {
    const most = Math.min(this.count, from + STAGE_RECORDS);
    if (this.#measuredBytes + this.count * this.#sharedAad.length <= STAGE_BYTES) return most;
    let to = from + 1;
    for (let bytes = this.weight(from); to < most; to++) {
      if ((bytes += this.weight(to)) > STAGE_BYTES) break;
    }
    return to;
  }

  get isTurnOver(): boolean {
    return performance.now() > this.#turnEnds;
  }

  /** Gives the event loop a turn. */
  async pause(): Promise<void> {
    this.prepareToWait();
    await nextTurn();
    this.#turnEnds = performance.now() + TURN_MS;
  }

  /** The caller runs while we wait, so this copies what can be copied within a turn. */
  prepareToWait(): void {
    if (this.#hasWaited) return;
    this.#hasWaited = true;
    this.#sharedAad = copyOf(this.#sharedAad);
    if (this.count > COPIED.rows || this.#measuredBytes > COPIED.bytes) return;

    const inputs = this.#rows.concat(this.#aads ?? []);
    const copy = (this.#copy = concat(...inputs));
    let at = 0;
    const copies = inputs.map(({ length }) => copy.subarray(at, (at += length)));
    this.#rows = copies.slice(0, this.count);
    this.#aads &&= copies.slice(this.count);
  }

  wipe(): void {
    if (this.#copy) wipe(this.#copy);
  }
}

/** The results of a batch, end to end in one allocation. */
export class Results {
  /** See `Batch.specimen`. */
  static readonly specimen = new Results([0]);

  readonly memory: Buffer;
  /** Where each result starts in `memory`, and then where the last one ends. */
  readonly offsets: number[];
  readonly views: Buffer[];

  constructor(offsets: number[]) {
    const count = offsets.length - 1;
    if (!fitsInBuffer(offsets[count])) {
      throw new IllegalArgumentException("The results would not fit in a Buffer. Split the batch");
    }
    this.memory = allocateOutput(offsets[count]);
    this.offsets = offsets;
    this.views = new Array<Buffer>(count);
  }

  addViews(from: number, to: number): void {
    const { offsets, views } = this;
    const { buffer } = this.memory;
    for (let i = from; i < to; i++) {
      views[i] = new View(buffer, offsets[i], offsets[i + 1] - offsets[i]);
    }
  }
}

/**
 * Returns one of our exceptions again, with the row's `index`. It is a copy, because callers that
 * wait for one data key are all given the same exception.
 */
export function atRow(index: number, error: unknown): unknown {
  if (!(error instanceof Exception) || "index" in error) return error;
  const options = "cause" in error ? { cause: error.cause } : undefined;
  const message = `Row ${index}: ${error.message}`;
  const copy = Reflect.construct(Exception, [message, options], error.constructor) as Exception;
  return Object.assign(copy, error, { index });
}

/** Refuses a detached array, which may have had its bytes when the batch began. */
function attached(value: unknown, name: string): Uint8Array {
  const bytes = asBytes(value, name);
  if (bytes.length > 0) return bytes;
  try {
    Uint8Array.prototype.at.call(value, 0);
    return bytes;
  } catch {
    throw new IllegalArgumentException(`The ${name} has been transferred, and has no bytes left`);
  }
}

function refuseResized(index: number, bytes: Uint8Array, length: number): void {
  try {
    assertSameLength(bytes, length);
  } catch (error) {
    throw atRow(index, error);
  }
}

function checkAad(aad: unknown, count: number): Uint8Array | Uint8Array[] {
  if (isBytes(unsigned(aad))) {
    const bytes = attached(aad, "AAD");
    return bytes.length > 0 ? bytes : EMPTY;
  }
  if (Array.isArray(aad) && aad.length === count) return aad.slice() as Uint8Array[];
  const actual = Array.isArray(aad) ? `an array of ${aad.length}` : typeName(aad);
  throw new IllegalArgumentException(
    `The AAD must be a Uint8Array, or an array of one for each of the ${count} rows, not ${actual}`,
  );
}
