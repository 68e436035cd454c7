// Whether time and memory grow in line with the input: each kind of work at a size, and at ten
// times that, in a new process each time.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { duration, median, sizeCell, targetCell } from "../harness/figures.js";
import { WORK } from "../harness/sized-work.js";

const PROGRAM = join(import.meta.dirname, "../programs/one-size.js");
const RUNS = 3;
/** A cost that is quadratic would give 100. The slack is for caches and page faults. */
const MOST_GROWTH = 20;
/** Below this, a peak shows when the collector ran, and not what the work needs. */
const MEMORY_NOISE = 16 * 2 ** 20;

function costs(index, size) {
  const once = () => JSON.parse(execFileSync(process.execPath, [PROGRAM, index, size]));
  const runs = Array.from({ length: RUNS }, once);
  return ["nanoseconds", "bytes"].map((field) => median(runs.map((run) => run[field])));
}

const mebibytes = (bytes) => Math.round(bytes / 2 ** 20);

export function* measure() {
  for (const [index, { name, size, unit }] of WORK.entries()) {
    const [time, memory] = costs(index, size);
    const [tenfoldTime, tenfoldMemory] = costs(index, 10 * size);
    const growth = Math.max(tenfoldTime / time, tenfoldMemory / Math.max(memory, MEMORY_NOISE));
    yield [
      "growth",
      {
        Work: name,
        Size: unit ? `${size} ${unit}` : sizeCell(size),
        "Time, and at ten times": `${duration(time)}, ${duration(tenfoldTime)}`,
        "Added memory, and at ten times": `${mebibytes(memory)}, ${mebibytes(tenfoldMemory)} MiB`,
        Target: targetCell(`under ${MOST_GROWTH}×`, growth < MOST_GROWTH),
      },
    ];
  }
}
