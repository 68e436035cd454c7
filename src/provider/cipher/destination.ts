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
export function newOutput(room: number): Destination {
  const take = (length: number): Uint8Array => {
    checkFits(length, room);
    return allocateOutput(length);
  };
  return { room, isCallers: false, take };
}

export const NEW_OUTPUT = newOutput(Infinity);

/** New memory outside any pool, for keys. */
export const SECRET_OUTPUT: Destination = {
  room: Infinity,
  isCallers: false,
  take: (length) => Buffer.alloc(length),
};

export function callersOutput(output: Uint8Array, offset: number): Destination {
  const room = Math.max(0, output.length - offset);
  const take = (length: number): Uint8Array => {
    checkFits(length, room);
    return slice(output, offset, length);
  };
  return { room, isCallers: true, take };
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
