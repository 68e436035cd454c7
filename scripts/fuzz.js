// Runs the fuzz tests of our parsers with new seeds until the time is up, or one fails.
//
//   npm run fuzz -- [MINUTES]
import { randomInt } from "node:crypto";
import { run } from "./run.js";

const minutes = Number(process.argv[2] ?? 20);
const end = Date.now() + minutes * 60_000;

let rounds = 0;
do {
  const settings = { KEYTIER_SEED: randomInt(2 ** 31), KEYTIER_FUZZ_SCALE: 10 };
  const args = [
    "vitest",
    "run",
    "test/fuzz",
    "--reporter=dot",
    "--maxWorkers=1",
    "--testTimeout=0",
  ];
  if (!run("npx", args, { env: { ...process.env, ...settings } })) {
    const assignments = Object.entries(settings).map((pair) => pair.join("="));
    console.error(`To see it again: ${assignments.join(" ")} npx vitest run test/fuzz`);
    process.exit(1);
  }
  rounds++;
} while (Date.now() < end);
console.log(`Nothing found in ${rounds} rounds`);
