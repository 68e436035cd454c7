// A peer in another process, which times itself and waits between its turns. It reads commands, a
// line each, and answers each with a line:
//
//   load KEY IV TEXT          in hex; answers with the AES-GCM encryption of TEXT, in hex
//   encrypt COUNT             answers with the nanoseconds that COUNT messages took
//   decrypt COUNT             the same; it fails unless it gets TEXT back
import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { assertSameBytes } from "../harness/race.js";

export function startRemote(name, command, args) {
  const child = spawn(command, args, { stdio: ["pipe", "pipe", "inherit"] });
  const answers = createInterface(child.stdout)[Symbol.asyncIterator]();
  const ask = async (...words) => {
    child.stdin.write(`${words.join(" ")}\n`);
    const { value, done } = await answers.next();
    if (done) throw new Error(`${name} ended early`);
    return value;
  };
  return {
    async contenders({ key, text, messages: [{ iv, sealed }] }) {
      const answer = await ask("load", ...[key, iv, text].map((bytes) => bytes.toString("hex")));
      assertSameBytes("AES-GCM", { [name]: Buffer.from(answer, "hex"), OpenSSL: sealed });
      const timed = (work) => async (count) => Number(await ask(work, count));
      return { encrypt: timed("encrypt"), decrypt: timed("decrypt") };
    },
    stop: () => child.stdin.end(),
  };
}
