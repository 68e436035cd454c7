import { ProviderException } from "../errors.js";
import { copyInto, EMPTY } from "./bytes.js";
import type { Borrower, Loan } from "./loan.js";

/** Node 20 can't make a longer buffer than this. */
const LONGEST = 2 ** 32 - 1;
/** Memory up to this size is kept for the next message. */
const KEPT_BYTES = 64 * 1024;

/**
 * Collects the parts of a message that must be processed whole, and wipes the memory it releases.
 */
export class Collector implements Borrower {
  readonly #what: string;
  readonly #limit: number;
  #memory = EMPTY;
  #view = EMPTY;
  #length = 0;
  #loan: Loan | undefined;

  /** `what` is the subject of the error message "… can't be longer than `limit` bytes". */
  constructor(what: string, limit = LONGEST) {
    this.#what = what;
    this.#limit = limit;
  }

  get length(): number {
    return this.#length;
  }

  /** The array that starts with the parts. Unlike `bytes`, it costs nothing to get. */
  get memory(): Uint8Array {
    return this.#memory;
  }

  /** Appends a copy of a part. If that would pass the limit, it throws and changes nothing. */
  add(part: Uint8Array): void {
    const length = this.#length + part.length;
    if (length > this.#memory.length) this.#grow(length);
    if (part.length > 0) copyInto(this.#memory, part, this.#length);
    this.#length = length;
  }

  /** If it is empty, it collects in the loan's memory, until that is too small or is taken away. */
  borrow(loan: Loan): void {
    if (this.#length > 0) return;
    this.#memory = loan.lendTo(this);
    this.#view = EMPTY;
    this.#loan = loan;
  }

  giveBack(): void {
    if (this.#loan === undefined) return;
    this.#moveTo(this.#length > 0 ? new Uint8Array(this.#length) : EMPTY);
  }

  /** Returns a view of all the parts so far, which is valid until the next `add` or `clear`. */
  bytes(): Uint8Array {
    if (this.#length === 0) return EMPTY;
    this.giveBack();
    if (this.#view.length !== this.#length) this.#view = this.#memory.subarray(0, this.#length);
    return this.#view;
  }

  clear(): void {
    if (this.#length === 0) return;
    this.#memory.fill(0, 0, this.#length);
    this.forget();
  }

  /** Does what `clear` does without the wiping, for parts that are not secret. */
  forget(): void {
    this.#length = 0;
    if (this.#memory.length > KEPT_BYTES) this.#memory = this.#view = EMPTY;
  }

  #grow(needed: number): void {
    if (needed > this.#limit) {
      throw new ProviderException(`${this.#what} can't be longer than ${this.#limit} bytes`);
    }
    this.#moveTo(new Uint8Array(Math.min(this.#limit, Math.max(needed, 2 * this.#length, 64))));
  }

  #moveTo(memory: Uint8Array): void {
    if (this.#length > 0) {
      memory.set(this.#memory.subarray(0, this.#length));
      this.#memory.fill(0, 0, this.#length);
    }
    if (this.#loan !== undefined) this.#loan.borrower = undefined;
    this.#loan = undefined;
    this.#memory = memory;
    this.#view = EMPTY;
  }
}

/** Stands for a collector until there is something to collect. Nothing is ever added to it. */
export const NOTHING = new Collector("Nothing", 0);
