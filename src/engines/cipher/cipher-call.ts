/** Reads Java's overloads of `update` and `doFinal` into one shape, and gives it to an SPI. */
import { IllegalArgumentException } from "../../errors.js";
import { asBytes, checkCount, checkRange, type Bytes } from "../../util/arguments.js";
import { EMPTY, slice, toResult } from "../../util/bytes.js";
import { deliver, type CipherSpi } from "./cipher-spi.js";

/** The arguments of one call, all checked but for the room in the output. */
export interface CipherCall {
  readonly input: Uint8Array;
  readonly offset: number;
  readonly length: number;
  readonly output: Uint8Array | undefined;
  readonly outputOffset: number;
}

/** A `CipherCall` as separate arguments, which cost a short message less than an object does. */
export type CallArguments = [
  input: Uint8Array,
  offset: number,
  length: number,
  output: Uint8Array | undefined,
  outputOffset: number,
];

/** The second argument of `update` and `doFinal`. */
export type OffsetOrOutput = number | Bytes;

export function readUpdate(
  first: unknown,
  second: OffsetOrOutput | undefined,
  length: number | undefined,
  output: unknown,
  outputOffset: number | undefined,
): CipherCall {
  if (output === undefined && outputOffset) throw offsetWithoutOutput();
  if (typeof second === "number" || length !== undefined || output !== undefined) {
    return readRanged(first, second as number, length, output, outputOffset);
  }
  const input = asBytes(first, "input");
  const target = second === undefined ? undefined : asBytes(second, "output");
  return { input, offset: 0, length: input.length, output: target, outputOffset: 0 };
}

function readRanged(
  first: unknown,
  offset: number | undefined,
  length: number | undefined,
  output: unknown,
  outputOffset = 0,
): CipherCall {
  const input = asBytes(first, "input");
  if (offset !== undefined || length !== undefined) checkRange(input, offset, length);
  offset ??= 0;
  length ??= input.length;
  if (output === undefined) return { input, offset, length, output, outputOffset: 0 };
  const target = asBytes(output, "output");
  checkCount(outputOffset, "output offset");
  return { input, offset, length, output: target, outputOffset };
}

/** `doFinal(undefined)` is refused: a missing value must not pass for an empty message. */
export function readFinal(
  count: number,
  first: unknown,
  second: OffsetOrOutput | undefined,
  length: number | undefined,
  output: unknown,
  outputOffset: number | undefined,
): CipherCall {
  if (count === 0) return NO_ARGUMENTS;
  if (typeof second === "number" && length === undefined) {
    return readOutput(first, second, output ?? outputOffset);
  }
  return readUpdate(first, second, length, output, outputOffset);
}

const NO_ARGUMENTS: CipherCall = {
  input: EMPTY,
  offset: 0,
  length: 0,
  output: undefined,
  outputOffset: 0,
};

/** Reads `doFinal(output, outputOffset)`. */
function readOutput(output: unknown, offset: number, further: unknown): CipherCall {
  if (further !== undefined) throw new IllegalArgumentException("The input needs a length");
  const target = asBytes(output ?? null, "output");
  checkCount(offset, "output offset");
  return { input: EMPTY, offset: 0, length: 0, output: target, outputOffset: offset };
}

function offsetWithoutOutput(): IllegalArgumentException {
  return new IllegalArgumentException(
    "An output offset needs an output: pass (input, offset, length, output, outputOffset)",
  );
}

export function update(spi: CipherSpi, call: CipherCall): Buffer | number {
  const { length, output, outputOffset } = call;
  if (output) return length === 0 ? 0 : spi.engineUpdateInto(inputOf(call), output, outputOffset);
  return toResult(length === 0 ? null : spi.engineUpdate(inputOf(call), 0, length));
}

export function doFinal(spi: CipherSpi, call: CipherCall): Buffer | number {
  const { length, output, outputOffset } = call;
  if (output) return spi.engineDoFinalInto(inputOf(call), output, outputOffset);
  return toResult(spi.engineDoFinal(inputOf(call), 0, length));
}

export async function updateAsync(spi: CipherSpi, call: CipherCall): Promise<Buffer | number> {
  if (call.length === 0) return toAsyncResult(spi, call, null);
  return toAsyncResult(spi, call, await spi.engineUpdateAsync(inputOf(call), roomOf(call)));
}

export async function doFinalAsync(spi: CipherSpi, call: CipherCall): Promise<Buffer | number> {
  const [input, { output, outputOffset }] = [inputOf(call), call];
  const writing = output && spi.engineDoFinalIntoAsync?.(input, output, outputOffset);
  return writing ?? toAsyncResult(spi, call, await spi.engineDoFinalAsync(input, roomOf(call)));
}

function inputOf({ input, offset, length }: CipherCall): Uint8Array {
  return slice(input, offset, length);
}

/** How many bytes the call may write. */
function roomOf({ output, outputOffset }: CipherCall): number {
  return output ? Math.max(0, output.length - outputOffset) : Infinity;
}

/** Gives an async call's result as a buffer, or copies it to the output and gives the count. */
function toAsyncResult(
  cipher: CipherSpi,
  { output, outputOffset }: CipherCall,
  result: Uint8Array | null,
): Buffer | number {
  if (!output) return toResult(result);
  try {
    return deliver(result, output, outputOffset);
  } finally {
    if (result) cipher.engineDiscard?.(result);
  }
}
