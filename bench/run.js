// The benchmark: keytier's public API, from dist/, beside its peers.
//
//   npm run bench [-- GROUP...] [--only TEXT] [--write]
//
// --only keeps the rows of `algorithms`, `software` and `signatures` whose names hold TEXT, or
// one part of `envelopes` (batches, singles or holds) or of `gcm` (a size, JDK or ways).
// --write puts the figures in docs/performance.md, and draws its chart.
import { fork } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { MISSED } from "./harness/figures.js";
import { describeMachine, markdownTable, writeReport } from "./harness/report.js";

const GROUPS = [
  ...["gcm", "gcm-async", "gcm-peers"],
  ...[
    "kernels",
    "small",
    "create-cipher",
    "algorithms",
    "software",
    "signatures",
    "bcrypt",
    "event-loop",
  ],
  ...["token", "latency", "node", "large-file", "import", "memory", "growth"],
  ...["bulk", "envelopes", "command"],
];

/**
 * Whether glibc hands freed buffers back to the kernel turns on where they lie in its heap. When it
 * does, page faults swamp every library that returns a new buffer. These groups keep it from that.
 */
const WARM_HEAP = { MALLOC_TRIM_THRESHOLD_: 2 ** 30, MALLOC_MMAP_THRESHOLD_: 2 ** 25 };
const ON_WARM_HEAP = ["gcm", "gcm-peers", "algorithms", "software"];

/** The rows of each table that a group gave, and whether it ran to its end. */
async function runGroup(name, only) {
  const tables = {};
  const child = fork(join(import.meta.dirname, "harness/group.js"), only ? [name, only] : [name], {
    execArgv: ["--expose-gc", ...process.execArgv],
    env: { ...process.env, ...(ON_WARM_HEAP.includes(name) && WARM_HEAP) },
  });
  child.on("message", ({ table, row }) => (tables[table] ??= []).push(row));
  const [status] = await once(child, "close");
  return { tables, finished: status === 0 };
}

const { values, positionals } = parseArgs({
  options: { write: { type: "boolean" }, only: { type: "string" } },
  allowPositionals: true,
});
const groups = positionals.length > 0 ? positionals : GROUPS;
if (groups.some((name) => !GROUPS.includes(name)) || (values.write && values.only)) {
  console.error("Usage: npm run bench -- [GROUP...] [--only TEXT | --write]");
  console.error(`Groups: ${GROUPS.join(", ")}`);
  process.exit(1);
}

console.log(describeMachine());
const results = {};
for (const name of groups) {
  const start = performance.now();
  const { tables, finished } = await runGroup(name, values.only);
  for (const [table, rows] of Object.entries(tables)) {
    if (table !== "chart") console.log(`\n${table}\n\n${markdownTable(rows)}`);
  }
  const seconds = Math.round((performance.now() - start) / 1000);
  console.log(`\n${name} ${finished ? "took" : "FAILED after"} ${seconds} s`);
  if (finished) Object.assign(results, tables);
  else process.exitCode = 1;
}

const targets = Object.values(results).flatMap((rows) => rows.filter((row) => row.Target));
const missed = targets.filter((row) => row.Target.endsWith(MISSED)).length;
console.log(`\n${targets.length - missed} targets met, ${missed} missed`);
if (values.write) await writeReport(results);
