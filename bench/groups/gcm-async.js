// What `doFinalAsync` of a long message costs, beside `doFinal` and beside one copy of the message.
import { setTimeout } from "node:timers/promises";
import { Cipher, GCMParameterSpec, SecretKeySpec } from "../../dist/index.js";
import { duration, median, ratioCell, speedUp, targetCell } from "../harness/figures.js";
import { longestHold } from "../harness/holds.js";
import { aes, workload } from "../harness/messages.js";
import { assertSameBytes } from "../harness/race.js";

const MOST_CPU = 2.5;
const MOST_HOLD_MS = 5;
const ROUNDS = 7;

const { key: keyBytes, text, messages } = workload(aes(256, "GCM"), 64 * 2 ** 20);
const [{ iv, sealed }] = messages;
const key = new SecretKeySpec(keyBytes, "AES");
const buffer = Buffer.alloc(sealed.length, 1);

/** The milliseconds of CPU on all threads, and the longest hold of the event loop. */
async function costOf(work) {
  // Unmapping the last run's result takes a while, and is no part of this one.
  globalThis.gc();
  await setTimeout(20);
  let cpu;
  const hold = await longestHold(async () => {
    const before = process.cpuUsage();
    await work();
    const { user, system } = process.cpuUsage(before);
    cpu = (user + system) / 1000;
  });
  return { cpu, hold };
}

const milliseconds = (values) => duration(1e6 * median(values));

export async function* measure() {
  for (const [Work, mode, input, expected] of [
    ["encrypt", Cipher.ENCRYPT_MODE, text, sealed],
    ["decrypt", Cipher.DECRYPT_MODE, sealed, text],
  ]) {
    for (const output of [buffer, undefined]) {
      const call = (method) => {
        const cipher = Cipher.getInstance("AES/GCM/NoPadding");
        cipher.init(mode, key, new GCMParameterSpec(128, iv));
        return cipher[method](input, output);
      };
      const result = await call("doFinalAsync");
      assertSameBytes(Work, { keytier: output?.subarray(0, result) ?? result, OpenSSL: expected });
      const [blocking, awaited, holds, copies] = [[], [], [], []];
      for (let round = 0; round < ROUNDS; round++) {
        blocking.push((await costOf(() => call("doFinal"))).cpu);
        const { cpu, hold } = await costOf(() => call("doFinalAsync"));
        awaited.push(cpu);
        holds.push(hold);
        // The input is read before the call returns, so no hold can be shorter than this.
        copies.push((await costOf(() => buffer.set(input))).cpu);
      }
      const cost = speedUp(blocking, awaited);
      const row = (Measure, value, Beside, Target) => [
        "gcm-async",
        {
          Work,
          Output: output ? "the caller's" : "new buffer",
          Measure,
          doFinalAsync: value,
          Beside,
          Target,
        },
      ];
      const cpu = `${milliseconds(awaited)}, ${ratioCell(cost)}`;
      yield row(
        "CPU",
        cpu,
        `doFinal: ${milliseconds(blocking)}`,
        targetCell(`at most ${MOST_CPU}×`, cost <= MOST_CPU),
      );
      const held = targetCell(`at most ${MOST_HOLD_MS} ms`, median(holds) <= MOST_HOLD_MS);
      yield row("longest hold", milliseconds(holds), `one copy: ${milliseconds(copies)}`, held);
    }
  }
}
