/** Checks the arguments of public methods. Inner code relies on these checks and repeats none. */
import { IllegalArgumentException, ShortBufferException } from "../errors.js";
import { slice } from "./bytes.js";

/**
 * Names a value's type for an error message. It never shows the content, which could be a secret.
 */
export function typeName(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  return typeof value === "object" ? (value.constructor?.name ?? "object") : typeof value;
}

// eslint-disable-next-line @typescript-eslint/unbound-method -- called with an explicit receiver
const typedArrayName = Object.getOwnPropertyDescriptor(
  Object.getPrototypeOf(Uint8Array.prototype),
  Symbol.toStringTag,
)?.get as (this: unknown) => string | undefined;

/** Tests for a `Uint8Array`. Unlike `instanceof`, it works across realms and can't be faked. */
export function isBytes(value: unknown): value is Uint8Array {
  return typedArrayName.call(value) === "Uint8Array";
}

/** Bytes as a caller may give them: a `Buffer` or other `Uint8Array`, or signed as in Java. */
export type Bytes = Uint8Array | Int8Array;

/** Gives an `Int8Array` as unsigned bytes over the same memory, and any other value as it is. */
export function unsigned<T>(value: T | Int8Array): T | Uint8Array {
  if (typedArrayName.call(value) !== "Int8Array") return value as T;
  const { buffer, byteOffset, length } = value as Int8Array;
  // A transferred array has no length, and no view can be made of its buffer.
  return length === 0 ? new Uint8Array(0) : new Uint8Array(buffer, byteOffset, length);
}

/** Checks for `Bytes`, and gives them as inner code takes them. */
export function asBytes(value: unknown, name: string): Uint8Array {
  return isBytes(value) ? value : fromSigned(value, name);
}

/** Checks for a whole number, zero or more. */
export function checkCount(value: unknown, name: string): asserts value is number {
  if (!Number.isSafeInteger(value) || (value as number) < 0) throw notCount(value, name);
}

// What is rare is kept apart from its check, because V8 inlines only short functions.

function fromSigned(value: unknown, name: string): Uint8Array {
  const bytes = unsigned(value);
  if (isBytes(bytes)) return bytes;
  throw notBytes(value, name);
}

function notBytes(value: unknown, name: string): IllegalArgumentException {
  return new IllegalArgumentException(
    `The ${name} must be a Uint8Array or a Buffer, not ${typeName(value)}`,
  );
}

function notCount(value: unknown, name: string): IllegalArgumentException {
  const actual = typeof value === "number" ? value : typeName(value);
  return new IllegalArgumentException(`The ${name} must be a whole number from 0, not ${actual}`);
}

/** Checks that `length` bytes from `offset` lie inside `bytes`. */
export function checkRange(bytes: Uint8Array, offset: unknown, length: unknown): void {
  checkCount(offset, "offset");
  checkCount(length, "length");
  if (offset + length > bytes.length) {
    throw new IllegalArgumentException(
      `${length} bytes from offset ${offset} don't fit in a buffer of ${bytes.length}`,
    );
  }
}

/** Reads Java's pair of overloads, `(bytes)` and `(bytes, offset, length)`, as one view. */
export function readBytes(
  name: string,
  value: unknown,
  offset?: number,
  length?: number,
): Uint8Array {
  const bytes = asBytes(value, name);
  return offset === undefined && length === undefined ? bytes : partOf(bytes, offset, length);
}

function partOf(bytes: Uint8Array, offset: unknown, length: unknown): Uint8Array {
  checkRange(bytes, offset, length);
  return slice(bytes, offset as number, length as number);
}

/** Checks that `output` has `needed` bytes of room from `offset`. */
export function checkRoom(output: Uint8Array, offset: number, needed: number): void {
  checkFits(needed, Math.max(0, output.length - offset));
}

export function checkFits(needed: number, room: number): void {
  if (room < needed) {
    throw new ShortBufferException(`The output needs ${needed} bytes, and has room for ${room}`);
  }
}
