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

function collectGarbage() {
  const start = performance.now();
  globalThis.gc({ type: "minor" });
  return performance.now() - start;
}

/** The milliseconds that `work` takes, with the collection of its garbage, which no other pays for. */
export async function timeWithGarbage(work) {
  const start = performance.now();
  await work();
  const elapsed = performance.now() - start;
  // A collection with nothing to collect still takes a while, and that part is no one's.
  return elapsed + Math.max(0, collectGarbage() - collectGarbage());
}

async function nanosecondsEach(contender, count) {
  let measured;
  const milliseconds = await timeWithGarbage(async () => (measured = await contender(count)));
  return (measured ?? 1e6 * milliseconds) / count;
}

/** Warms a contender up, and finds how many calls fill a round when nothing disturbs it. */
async function calibrate(contender, { warmUpMs, roundMs, leastCount }) {
  const end = performance.now() + warmUpMs;
  let [count, best] = [leastCount, Infinity];
  for (let tries = 1; ; tries++) {
    best = Math.min(best, await nanosecondsEach(contender, count));
    const fitting = Math.ceil((1e6 * roundMs) / best);
    const settled = tries >= 3 && fitting < 2 * count && performance.now() > end;
    count = Math.max(leastCount, Math.min(fitting, 16 * count));
    if (settled) return count;
  }
}

/** Rounds for messages of this size: long enough that the collector runs in them as it usually would. */
export const roundsFor = (size) => ({
  rounds: 21,
  roundMs: size < 2 ** 20 ? 20 : 50,
  warmUpMs: 600,
});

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
