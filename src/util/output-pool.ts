/**
 * Memory for results that go to the caller. A new `ArrayBuffer` costs several times more than a
 * small message, so small results are cut from a shared slab, as Node's own buffers are.
 *
 * A result's `.buffer` therefore shows other results. Keys must never be written here.
 */
import { lazyModule } from "./lazy.js";

const SLAB_BYTES = 128 * 1024;
/** A TLS record, with room for a tag, padding or a header. */
const LARGEST_POOLED = 16 * 1024 + 256;

const threads = lazyModule<typeof import("node:worker_threads")>("node:worker_threads");

/** What `subarray` makes its buffers with: `Buffer.from` without the checks, in half the time. */
const View = Reflect.get(Buffer, Symbol.species) as new (
  memory: ArrayBuffer,
  offset: number,
  length: number,
) => Buffer;

let slab = new ArrayBuffer(0);
let used = 0;
/** The first slab costs milliseconds, for a module that it needs. A few results don't repay that. */
let resultsBeforePooling = 100;

/** A buffer for a result. It may hold stale bytes, so the caller must write all of it. */
export function allocateOutput(length: number): Buffer {
  if (length === 0 || length > LARGEST_POOLED) return Buffer.allocUnsafeSlow(length);
  // A slab that has been detached has no length, and so is replaced too.
  if (used + length > slab.byteLength) {
    if (resultsBeforePooling-- > 0) return Buffer.alloc(length);
    startSlab();
  }
  const output = new View(slab, used, length);
  used += (length + 15) & ~15;
  return output;
}

function startSlab(): void {
  slab = new ArrayBuffer(SLAB_BYTES);
  used = 0;
  // Transferring one result would otherwise empty all the others.
  threads().markAsUntransferable(slab);
}
