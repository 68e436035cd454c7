import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { expect, it } from "vitest";
import { IllegalArgumentException, SecureRandom } from "../../src/index.js";

const DRAW_IVS = `
  const { Cipher, SecretKeySpec } = require(${JSON.stringify(new URL("../../dist/index.js", import.meta.url).pathname)});
  const key = new SecretKeySpec(Buffer.alloc(16), "AES");
  const cipher = Cipher.getInstance("AES/GCM/NoPadding");
  const draw = () => Array.from({ length: 1000 }, () => {
    cipher.init(Cipher.ENCRYPT_MODE, key);
    return cipher.getIV().toString("hex");
  });`;

it("random IVs don't repeat across workers, or across a process and its forks", async () => {
  const inWorker = `${DRAW_IVS} require("node:worker_threads").parentPort.postMessage(draw());`;
  const workers = [1, 2].map(() => once(new Worker(inWorker, { eval: true }), "message"));
  // The parent has drawn, and so holds a reserve, when it starts its child.
  const inChild = `${DRAW_IVS} console.log(draw().join("\\n"));`;
  const inParent = `${inChild} child_process.execFileSync(process.execPath, ["-e", ${JSON.stringify(inChild)}], { stdio: "inherit" }); console.log(draw().join("\\n"));`;
  const fromProcesses = execFileSync(process.execPath, ["-e", inParent], { encoding: "utf8" });
  const ivs = [...(await Promise.all(workers)).flat(2), ...fromProcesses.trim().split("\n")];
  expect(new Set(ivs).size).toBe(5000);
});

it("no seed makes the default generator repeat itself", () => {
  const [a, b] = [1, 2].map(() => new SecureRandom(Buffer.from("seed")).generateSeed(16));
  expect(a).not.toEqual(b);
});

it.each([1, 12, 16, 17, 5000])("nextBytes sets every one of %i bytes", (length) => {
  const [random, bytes, seen] = [new SecureRandom(), Buffer.alloc(length), Buffer.alloc(length)];
  for (let round = 0; round < 300; round++) {
    random.nextBytes(bytes);
    bytes.forEach((byte, i) => (seen[i] |= byte));
  }
  expect(seen).toEqual(Buffer.alloc(length, 0xff));
});

it("nextInt reaches every value below its bound, and no other", () => {
  const random = new SecureRandom();
  for (const bound of [1, 4, 7]) {
    const drawn = new Set(Array.from({ length: 2000 }, () => random.nextInt(bound)));
    expect([...drawn].sort()).toEqual([...Array(bound).keys()]);
  }
  expect(() => random.nextInt(0)).toThrow(IllegalArgumentException);
});
