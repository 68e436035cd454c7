import { checkFits } from "../../util/arguments.js";
import { slice } from "../../util/bytes.js";
import { allocateOutput } from "../../util/output-pool.js";

/** Where the result of one call goes. */
export interface Destination {
  /** The longest result that fits. */
  readonly room: number;
  /** Whether it is the caller's own memory, which may overlap the input. */
  readonly isCallers: boolean;
  /** Memory for the result. Ask before changing any state: it throws `ShortBufferException`. */
  take(length: number): Uint8Array;
}

/** New memory, which may be pooled. */
export const NEW_OUTPUT: Destination = { room: Infinity, isCallers: false, take: allocateOutput };

/** New memory outside any pool. */
function secretOutput(room: number): Destination {
  const take = (length: number): Uint8Array => {
    checkFits(length, room);
    return Buffer.alloc(length);
  };
  return { room, isCallers: false, take };
}

/** For keys. */
export const SECRET_OUTPUT = secretOutput(Infinity);

/** For an async twin. A caller who gave an output may have done so to keep clear of the pool. */
export function asyncOutput(room: number): Destination {
  return room === Infinity ? NEW_OUTPUT : secretOutput(room);
}

export class CallersOutput implements Destination {
  readonly room: number;
  readonly isCallers = true;
  readonly #output: Uint8Array;
  readonly #offset: number;

  constructor(output: Uint8Array, offset: number) {
    this.room = Math.max(0, output.length - offset);
    this.#output = output;
    this.#offset = offset;
  }

  take(length: number): Uint8Array {
    checkFits(length, this.room);
    return slice(this.#output, this.#offset, length);
  }
}

/** Moves a result that had to be made elsewhere, and wipes it there. */
export function moveTo(destination: Destination, result: Uint8Array): Uint8Array {
  try {
    const output = destination.take(result.length);
    if (result.length > 0) output.set(result);
    return output;
  } finally {
    result.fill(0);
  }
}
