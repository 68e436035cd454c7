// Times contenders in turns, so that whatever else the machine is doing slows them all alike.
//
// A contender is a function that does its work `count` times. It may return a promise, and one that
// runs in another process resolves to the nanoseconds that it measured there.
import assert from "node:assert/strict";

/** The contender that calls `once` over and over. */
export const repeating = (once) => (count) => {
  for (let i = 0; i < count; i++) once(i);
};

/** The contender that keeps `inFlight` calls of `once` running. */
export const awaiting =
  (once, inFlight = 1) =>
  async (count) => {
    let started = 0;
    const lane = async () => {
      while (started < count) await once(started++);
    };
    await Promise.all(Array.from({ length: inFlight }, lane));
  };

/** Throws unless all the results are the same bytes. A result may be an array of parts. */
export function assertSameBytes(what, results) {
  const join = (result) => Buffer.concat([result].flat().map((part) => new Uint8Array(part)));
  const [[firstName, first], ...others] = Object.entries(results);
  assert(join(first).length > 0, `${what}: ${firstName} gave nothing`);
  for (const [name, result] of others) {
    assert(join(result).equals(join(first)), `${what}: ${name} and ${firstName} disagree`);
  }
}

async function nanosecondsEach(contender, count) {
  const start = performance.now();
  const measured = await contender(count);
  // Each pays for its own garbage, instead of leaving it to the next.
  globalThis.gc({ type: "minor" });
  return (measured ?? 1e6 * (performance.now() - start)) / count;
}

/** Warms a contender up, and finds how many calls fill a round. */
async function calibrate(contender, { warmUpMs, roundMs, leastCount }) {
  const end = performance.now() + warmUpMs;
  let count = leastCount;
  for (;;) {
    const fitting = Math.ceil((1e6 * roundMs) / (await nanosecondsEach(contender, count)));
    const settled = fitting < 2 * count && performance.now() > end;
    count = Math.max(leastCount, Math.min(fitting, 16 * count));
    if (settled) return count;
  }
}

/** For each contender, the nanoseconds that a call took in each round. */
export async function race(contenders, options) {
  const settings = { rounds: 21, roundMs: 10, warmUpMs: 100, leastCount: 1, ...options };
  const lanes = [];
  for (const [name, contender] of Object.entries(contenders)) {
    if (!contender) continue;
    lanes.push({ name, contender, count: await calibrate(contender, settings), times: [] });
  }
  for (let round = 0; round < settings.rounds; round++) {
    for (const { contender, count, times } of round % 2 ? lanes.toReversed() : lanes) {
      times.push(await nanosecondsEach(contender, count));
    }
  }
  return Object.fromEntries(lanes.map(({ name, times }) => [name, times]));
}
