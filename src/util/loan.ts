export interface Borrower {
  /** Moves what it keeps in the borrowed memory to memory of its own. */
  giveBack(): void;
}

/**
 * Memory that its users hold in turn. Whoever wants it takes it from the last borrower, so one that
 * never finishes keeps nobody waiting.
 */
export class Loan {
  readonly memory: Uint8Array;
  borrower: Borrower | undefined;

  private constructor(buffer: ArrayBuffer) {
    this.memory = new Uint8Array(buffer);
  }

  /** Copies of the package on one thread share the addon's buffers, so a buffer carries its loan. */
  static of(buffer: ArrayBuffer & { loan?: Loan }): Loan {
    return (buffer.loan ??= new Loan(buffer));
  }

  lendTo(borrower: Borrower): Uint8Array {
    this.borrower?.giveBack();
    this.borrower = borrower;
    return this.memory;
  }
}
