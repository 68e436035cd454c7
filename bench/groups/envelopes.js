// Envelopes, in batches and one at a time, beside node:crypto's bare GCM, row by row.
import { randomBytes } from "node:crypto";
import { setImmediate, setTimeout } from "node:timers/promises";
import { GCProfiler } from "node:v8";
import { Envelope, SecretKeySpec } from "../../dist/index.js";
import { duration, median, sizeCell, targetCell, versus } from "../harness/figures.js";
import { longestHold } from "../harness/holds.js";
import { aes, nodeContenders, workload } from "../harness/messages.js";
import { assertSameBytes, awaiting, race, repeating } from "../harness/race.js";

const ROWS = 1000;
const HOLD_MS = 5;
const ROUNDS = { rounds: 15, roundMs: 20, warmUpMs: 200 };

const envelope = new Envelope(new SecretKeySpec(randomBytes(32), "AES"));
const rowsOf = (count, size) => Array.from({ length: count }, () => randomBytes(size));
const nodeGcm = (size) => nodeContenders(workload(aes(256, "GCM"), size));

async function* batches() {
  const [rows, node] = [rowsOf(ROWS, 100), await nodeGcm(100)];
  for (const options of [undefined, { aad: rowsOf(ROWS, 16) }]) {
    // Rows from a database each have memory of their own.
    const sealed = (await envelope.sealAll(rows, options)).map((row) => new Uint8Array(row));
    assertSameBytes("openAll", { opened: await envelope.openAll(sealed, options), rows });
    for (const [method, input, peer] of [
      ["sealAll", rows, node.encrypt],
      ["openAll", sealed, node.decrypt],
    ]) {
      const times = await race(
        { ours: awaiting(() => envelope[method](input, options)), peer },
        ROUNDS,
      );
      const perRow = times.ours.map((time) => time / ROWS);
      const Work = `${method}, a row of ${ROWS}${options ? ", each with AAD" : ""}`;
      const cells = versus("node:crypto", perRow, times.peer, options ? undefined : 20);
      yield ["envelopes", { Work, Size: sizeCell(100), ...cells }];
    }
  }
}

async function* singles() {
  for (const size of [16, 100, 1024, 16 * 1024, 64 * 1024, 2 ** 20]) {
    const [text, node] = [randomBytes(size), await nodeGcm(size)];
    const sealed = envelope.sealSync(text);
    assertSameBytes("openSync", { opened: envelope.openSync(sealed), text });
    for (const [Work, ours, peer] of [
      ["sealSync", () => envelope.sealSync(text), node.encrypt],
      ["openSync", () => envelope.openSync(sealed), node.decrypt],
    ]) {
      const times = await race({ ours: repeating(ours), peer }, ROUNDS);
      const cells = versus("node:crypto", times.ours, times.peer, size === 100 ? 4 : 1);
      yield ["envelopes", { Work, Size: sizeCell(size), ...cells }];
    }
    if (size === 100) {
      const allocate = repeating(() => Buffer.allocUnsafeSlow(sealed.length));
      const times = await race({ allocate, peer: node.encrypt }, ROUNDS);
      const cells = versus("node:crypto", times.allocate, times.peer);
      yield ["envelopes", { Work: "Only allocating the result", Size: sizeCell(size), ...cells }];
    }
  }
}

/** The floor under a batch of many rows: the collector moves each result while the loop waits. */
async function makeViews(count) {
  const [memory, views] = [Buffer.alloc(1), new Array(count)];
  for (let i = 0; i < count; i++) {
    views[i] = memory.subarray(0, 1);
    if (i % ROWS === 0) await setImmediate();
  }
  return views;
}

/** The milliseconds of the collector's longest pause during `work`. */
async function longestCollection(work) {
  const profiler = new GCProfiler();
  profiler.start();
  await work();
  return Math.max(0, ...profiler.stop().statistics.map(({ cost }) => cost / 1000));
}

async function* holds() {
  for (const [count, size] of [
    [20_000, 100],
    [200_000, 100],
    [2000, 32 * 1024],
    [4, 16 * 2 ** 20],
  ]) {
    const rows = Array(count).fill(randomBytes(size));
    const sealed = await envelope.sealAll(rows);
    for (const [method, work] of Object.entries({
      sealAll: () => envelope.sealAll(rows),
      openAll: () => envelope.openAll(sealed),
      ...(count > 50_000 && { "Only making the Buffers": () => makeViews(count) }),
    })) {
      const [runs, pauses] = [[], []];
      while (runs.length < 5) {
        // Unmapping the last run's results takes a while, and is no part of this one.
        globalThis.gc();
        await setTimeout(20);
        runs.push(await longestHold(async () => pauses.push(await longestCollection(work))));
      }
      yield [
        "batch-holds",
        {
          Work: `${method}, ${count.toLocaleString("en")} rows of ${sizeCell(size)}`,
          "Longest hold": duration(1e6 * median(runs)),
          "V8's collector alone": median(pauses) > 0 ? duration(1e6 * median(pauses)) : "",
          Target:
            method in envelope ? targetCell(`at most ${HOLD_MS} ms`, median(runs) <= HOLD_MS) : "",
        },
      ];
    }
  }
}

export async function* measure(only) {
  for (const part of [batches, singles, holds]) if (part.name.includes(only ?? "")) yield* part();
}
