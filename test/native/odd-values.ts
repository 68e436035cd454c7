import { expect } from "vitest";

/** What a binding must survive in any argument: wrong types, wild numbers and unsound buffers. */
export function oddValues() {
  const detached = new Uint8Array(200);
  structuredClone(detached, { transfer: [detached.buffer] });
  const resizable = new ArrayBuffer(1 << 16, { maxByteLength: 1 << 16 });
  const shrunk = new Uint8Array(resizable, 8192, 200);
  resizable.resize(0);
  const lying = Object.defineProperty(new Uint8Array(1), "length", { value: 1 << 30 });
  const valueOf = () => expect.unreachable("The addon ran JavaScript");
  return [
    ...[undefined, null, true, "12", 12n, Symbol(), {}, [], { valueOf }, valueOf],
    ...[-1, 0, 0.5, 3, 65, 2 ** 31, 2 ** 32 + 65, 2 ** 53, 2 ** 64, NaN, Infinity],
    ...[0, 1, 129].map((length) => new Uint8Array(length).fill(7)),
    ...[new Uint32Array(50), new DataView(new ArrayBuffer(200)), new ArrayBuffer(200)],
    ...[new Uint8Array(new SharedArrayBuffer(100)), new Proxy(new Uint8Array(200), {})],
    ...[detached, shrunk, lying],
  ];
}
