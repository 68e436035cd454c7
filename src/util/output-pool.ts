/**
 * Memory for results that go to the caller. A new `ArrayBuffer` costs several times more than a
 * small message, so small results are cut from a shared slab, as Node's own buffers are.
 *
 * A result's `.buffer` therefore shows other results. Keys must never be written here.
 */
import { lazyModule } from "./lazy.js";

const SLAB_BYTES = 128 * 1024;
const LARGEST_POOLED = 4 * 1024 + 64;

const threads = lazyModule<typeof import("node:worker_threads")>("node:worker_threads");

let slab = new ArrayBuffer(0);
let used = SLAB_BYTES;

/** A buffer for a result. It may hold stale bytes, so the caller must write all of it. */
export function allocateOutput(length: number): Buffer {
  if (length === 0 || length > LARGEST_POOLED) return Buffer.allocUnsafeSlow(length);
  if (used + length > SLAB_BYTES) {
    slab = new ArrayBuffer(SLAB_BYTES);
    // Transferring one result would otherwise empty all the others.
    threads().markAsUntransferable(slab);
    used = 0;
  }
  const output = Buffer.from(slab, used, length);
  used += (length + 15) & ~15;
  return output;
}
