// What a short-lived process pays to import the package and encrypt one message.
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { duration, median, targetCell, timeCell } from "../harness/figures.js";
import { race, repeating } from "../harness/race.js";

const TARGET_MS = 25;

function starting(file) {
  return repeating(() => {
    const path = join(import.meta.dirname, "../programs", file);
    const { status } = spawnSync(process.execPath, [path], { stdio: "inherit" });
    if (status !== 0) throw new Error(`${file} failed`);
  });
}

export async function* measure() {
  const { empty, ours } = await race(
    { empty: starting("empty.js"), ours: starting("one-message.js") },
    { rounds: 41, roundMs: 1 },
  );
  const extra = median(ours.map((time, round) => time - empty[round]));
  yield [
    "import",
    {
      "An empty process": timeCell(empty),
      "Import, then one AES message": timeCell(ours),
      Difference: duration(extra),
      Target: targetCell(`under ${TARGET_MS} ms`, extra < 1e6 * TARGET_MS),
    },
  ];
}
