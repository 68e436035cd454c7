// node:crypto as a remote peer, for another version of Node to run. See remote.js.
import assert from "node:assert/strict";
import { createInterface } from "node:readline";
import { aes, ivSequence, nodeCalls } from "../harness/messages.js";

const nextIv = ivSequence(12);
let calls, iv, text, body, tag;

function timed(count, once) {
  const start = performance.now();
  for (let i = 0; i < count; i++) once();
  globalThis.gc({ type: "minor" });
  return 1e6 * (performance.now() - start);
}

const commands = {
  load(...words) {
    const [key, ...rest] = words.map((word) => Buffer.from(word, "hex"));
    [iv, text] = rest;
    calls = nodeCalls(aes(256, "GCM"), key);
    [body, , tag] = calls.encrypt(iv, text);
    assert(Buffer.concat(calls.decrypt(iv, body, tag)).equals(text));
    return Buffer.concat([body, tag]).toString("hex");
  },
  encrypt: (count) => timed(Number(count), () => calls.encrypt(nextIv(), text)),
  decrypt: (count) => timed(Number(count), () => calls.decrypt(iv, body, tag)),
};

for await (const line of createInterface(process.stdin)) {
  const [command, ...words] = line.split(" ");
  console.log(String(commands[command](...words)));
}
