/** Java's overloads of `update` and `doFinal`, read into one shape. */
import { IllegalArgumentException } from "../errors.js";
import { checkBytes, checkCount, readBytes } from "../util/arguments.js";
import { asBuffer, EMPTY } from "../util/bytes.js";
import { deliver } from "./cipher-spi.js";

export interface CipherCall {
  readonly input: Uint8Array;
  readonly output: Uint8Array | undefined;
  readonly outputOffset: number;
}

/** The second argument is an offset or an output. */
export type Second = number | Uint8Array;

export function readUpdate(
  input: unknown,
  second: Second | undefined,
  length: number | undefined,
  output: unknown,
  outputOffset = 0,
): CipherCall {
  if (typeof second === "object" && length === undefined) {
    checkBytes(input, "input");
    checkBytes(second, "output");
    return { input, output: second, outputOffset: 0 };
  }
  const bytes = readBytes("input", input, second as number | undefined, length);
  if (output === undefined) return { input: bytes, output, outputOffset: 0 };
  checkBytes(output, "output");
  checkCount(outputOffset, "output offset");
  return { input: bytes, output, outputOffset };
}

/** `doFinal(undefined)` is refused: a missing value must not pass for an empty message. */
export function readFinal(
  count: number,
  first: unknown,
  second: Second | undefined,
  length: number | undefined,
  output: unknown,
  outputOffset: number | undefined,
): CipherCall {
  if (count === 0) return { input: EMPTY, output: undefined, outputOffset: 0 };
  if (typeof second !== "number" || length !== undefined) {
    return readUpdate(first, second, length, output, outputOffset);
  }
  if (output !== undefined) throw new IllegalArgumentException("The input needs a length");
  return readUpdate(EMPTY, 0, 0, first ?? null, second);
}

export function roomOf({ output, outputOffset }: CipherCall): number {
  return output ? Math.max(0, output.length - outputOffset) : Infinity;
}

/** What a call returns for the result of an async twin. */
export function conclude(call: CipherCall, result: Uint8Array | null): Buffer | number {
  return call.output ? deliver(result, call.output, call.outputOffset) : toResult(result);
}

/** Java's `null` for no output is an empty buffer here. */
export function toResult(result: Uint8Array | null): Buffer {
  return result ? asBuffer(result) : Buffer.alloc(0);
}
