/* eslint-disable @typescript-eslint/no-explicit-any -- the calls are wrong on purpose */
// Calls the cipher parts of the addon directly, as no code of ours would.
import { createHook } from "node:async_hooks";
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { describe, expect, test } from "vitest";
import { addonPart } from "../../src/tiers/addon.js";
import { MODES } from "../../src/tiers/native-cipher.js";
import { ROOT } from "../support/addon.js";
import { seededBytes } from "../support/bytes.js";
import { nodeEncrypt, nodeSeal } from "../tiers/native-tiers.js";
import { oddValues } from "./odd-values.js";

const cpu = addonPart<any>("cpu");
const evp = addonPart<any>("cipher");
const { ECB, CBC, CTR, KW } = MODES;
const AES_256 = evp.algorithms.indexOf("AES-256");
const KEY = seededBytes("key", 32);

const bytes = (length: number) => new Uint8Array(length).fill(7);
const resizable = (length: number): any =>
  new (ArrayBuffer as any)(length, { maxByteLength: length });
const detach = (view: Uint8Array) => structuredClone(view, { transfer: [view.buffer] });

const message = () => [bytes(12), bytes(5), 16];
const stream = (handle: number) => evp.startSealing(handle, ...message());

/** Fills the control block of `gcm`, by default to seal 96 bytes with 5 of AAD. */
function control(handle: number, changes: Record<string, number>): undefined {
  const fields = {
    steps: 3 | 32,
    tag: 16,
    aad: 5,
    offset: 0,
    length: 96,
    outputOffset: 0,
    ...changes,
  };
  new Float64Array(cpu.scratch)[0] = handle;
  new Uint32Array(cpu.scratch).set(Object.values(fields), 5);
}

/** Good arguments for each call. */
const SHARED = {
  unload: (t: number) => [t],
  run: (t: number) => [t, CBC, true, bytes(16), bytes(96), bytes(96)],
  runAsync: (t: number) => [t, CBC, false, bytes(16), bytes(96), bytes(96)],
  seal: (t: number) => [t, ...message(), bytes(96), bytes(113), 1],
  open: (t: number) => [t, ...message(), bytes(96), bytes(81), 1],
  sealAsync: (t: number) => [t, ...message(), bytes(96), bytes(112)],
  openAsync: (t: number) => [t, ...message(), bytes(96), bytes(80)],
};

/** A stage of 256 bytes whose table has this one entry. */
const stageWith = (...entry: number[]) => {
  const words = new Uint32Array(64);
  words.set(entry);
  return new Uint8Array(words.buffer);
};

const PARTS = [
  {
    part: "cpu",
    calls: cpu,
    usable: cpu.kernels.length > 0,
    loading: (key: unknown) => [0, key],
    good: {
      ...SHARED,
      load: () => [0, KEY],
      selfTest: () => [0],
      ghash: () => [0, bytes(32), bytes(99)],
      sealRecords: (t: number) => [t, bytes(9), stageWith(30, 99, 24, 5, 1), 1, bytes(132), 0],
      openRecords: (t: number) => [t, bytes(9), stageWith(30, 99, 24, 5, 1), 1, bytes(68)],
      random: () => [12],
      gcm: (t: number) => control(t, {}) ?? [bytes(96), bytes(112), bytes(5)],
      startSealing: (t: number) => [t, ...message(), bytes(cpu.progress.byteLength)],
      continueSealing: (t: number) => [
        t,
        new Uint8Array(cpu.progress.byteLength),
        bytes(99),
        bytes(99),
      ],
      continueSealingAsync: (t: number) => [t, new Uint8Array(80), bytes(99), bytes(99)],
      finishSealing: (t: number) => [t, new Uint8Array(cpu.progress.byteLength), bytes(16)],
    },
  },
  {
    part: "cipher",
    calls: evp,
    usable: true,
    loading: (key: unknown) => [AES_256, key, 0],
    good: {
      ...SHARED,
      load: () => [AES_256, KEY, 0],
      offers: () => [AES_256, CTR],
      startSealing: (t: number) => [t, ...message()],
      startRc4: () => [evp.load(evp.algorithms.indexOf("RC4"), KEY, 0), 9],
      update: (t: number) => [stream(t), bytes(99), bytes(99)],
      updateAsync: (t: number) => [stream(t), bytes(99), bytes(99)],
      finishSealing: (t: number) => [stream(t), bytes(16)],
      end: (t: number) => [stream(t)],
    },
  },
].filter(({ usable }) => usable);

test.skipIf(cpu.kernels.length === 0)("a record must lie inside its stage and its output", () => {
  const handle = cpu.load(0, KEY);
  const last = 2 ** 32 - 1;
  for (const [name, room] of [
    ["sealRecords", 132],
    ["openRecords", 68],
  ] as const) {
    const run =
      (entry: number[], count = 1) =>
      () =>
        cpu[name](handle, bytes(9), stageWith(...entry), count, bytes(room), 0);
    expect(run([93, 99, 187, 5, 1])).not.toThrow();
    for (const entry of [
      [94, 99],
      [last, 99],
      [0, 99, 188, 5],
      [0, 99, 2, last],
    ]) {
      expect(run(entry)).toThrow("outside the stage");
    }
    expect(run([0, last])).toThrow("outside");
    for (const at of [2, last]) expect(run([0, 99, 0, 0, at])).toThrow("outside the output");
    expect(run([0, 99], 11)).toThrow("long enough");
  }
  expect(() => cpu.openRecords(handle, bytes(9), stageWith(0, 31), 1, bytes(9))).toThrow("short");
});

describe.each(PARTS)("the $part part", ({ part, calls, loading, good }) => {
  const load = (key: unknown = KEY) => calls.load(...loading(key));

  test("has no call that these tests leave out", () => {
    const names = Object.keys(calls).filter((name) => typeof calls[name] === "function");
    expect(names.sort()).toEqual(Object.keys(good).sort());
  });

  test.each(Object.entries(good))("%s survives any value in any place", async (name, make) => {
    const count = make(load()).length;
    await calls[name](...make(load()));
    for (let index = 0; index < count; index++) {
      const outcomes = await Promise.allSettled(
        oddValues().map(async (value) => calls[name](...make(load()).with(index, value))),
      );
      const errors = outcomes.flatMap((outcome) => ("reason" in outcome ? [outcome.reason] : []));
      // Nothing takes any of the first values but a boolean, or any of the views but Uint8Array.
      expect(errors.length).toBeGreaterThanOrEqual(13);
      expect(errors.filter((error) => !/^(Type)?Error$/.test(error.name))).toEqual([]);
    }
  });

  test("refuses an output that is a byte short, and writes nothing", () => {
    const memory = new Uint8Array(400);
    const output = (length: number) => memory.subarray(100, 100 + length);
    for (const [name, ...args] of [
      ["run", CTR, true, bytes(16), bytes(96), output(95)],
      ["runAsync", CTR, true, bytes(16), bytes(96), output(95)],
      ["seal", ...message(), bytes(96), output(111), 0],
      ["seal", ...message(), bytes(96), output(112), 1],
      ["seal", ...message(), 0, output(112), 2 ** 53 - 1],
      ["open", ...message(), bytes(96), output(79), 0],
      ["sealAsync", ...message(), bytes(96), output(111)],
      ["openAsync", ...message(), bytes(96), output(79)],
    ]) {
      expect(() => calls[name as string](load(), ...args)).toThrow("long enough");
    }
    expect(memory).toEqual(new Uint8Array(400));
  });

  test("refuses sizes that the cipher can't take, and works afterwards", () => {
    const handle = load();
    const output = Buffer.alloc(112);
    expect(() => load(bytes(31))).toThrow(/key/);
    expect(() => calls.run(handle, ECB, true, 0, bytes(97), output)).toThrow("whole blocks");
    expect(() => calls.run(handle, CBC, true, bytes(15), bytes(96), output)).toThrow("IV");
    for (const size of [0, 16, 25]) {
      expect(() => calls.run(handle, KW, true, 0, size, output)).toThrow("three or more");
    }
    expect(() => calls.seal(handle, 0, 0, 16, 0, output, 0)).toThrow("IV");
    expect(() => calls.seal(handle, 12, 0, 3, 0, output, 0)).toThrow("4 to 16");
    expect(() => calls.open(handle, 12, 0, 16, 15, output, 0)).toThrow("shorter than a tag");
    calls.run(handle, ECB, true, 0, bytes(112), output);
    expect(output).toEqual(nodeEncrypt("aes-256-ecb", KEY, KEY, bytes(112)));
  });

  test("never lets an old handle name another key", () => {
    const works = (handle: number) => calls.run(handle, ECB, true, 0, 16, bytes(16)) === true;
    const [forgotten, displaced] = [load(), load()];
    calls.unload(forgotten);
    expect([0, forgotten, displaced].map(works)).toEqual([false, false, true]);
    const later = Array.from({ length: 256 }, () => load());
    calls.unload(displaced);
    expect([forgotten, displaced].some(works)).toBe(false);
    expect(later.every(works)).toBe(true);
  });

  test("wipes its scratch buffers, whether a call works or not", () => {
    const scratch = new Uint8Array(calls.scratch);
    scratch.fill(1);
    load(32);
    expect(scratch.every((byte) => byte === 0)).toBe(true);
    scratch.fill(1);
    expect(() => load(31)).toThrow();
    expect(scratch.every((byte) => byte === 0)).toBe(true);
  });

  test("rejects when an output is transferred or shrunk during a waiting call", async () => {
    const size = 9 << 20;
    const [transferred, shrunk] = [new Uint8Array(size), new Uint8Array(resizable(size))];
    const jobs = [transferred, shrunk].map((output) =>
      calls.runAsync(load(), CTR, true, bytes(16), bytes(size), output),
    );
    const moved = detach(transferred);
    (shrunk.buffer as any).resize(100);
    await Promise.all(jobs.map((job) => expect(job).rejects.toThrow("detached or shrunk")));
    expect(Buffer.alloc(size).equals(moved)).toBe(true);
  });

  test("queues no async work twice, which Node-API leaves undefined", async () => {
    const runs = new Map<number, number>();
    const hook = createHook({
      init: (id, type) => void (type === "keytier:cipher" && runs.set(id, 0)),
      before: (id) => void (runs.has(id) && runs.set(id, runs.get(id)! + 1)),
    }).enable();
    const [input, output] = [bytes(3 << 20), Buffer.alloc(3 << 20)];
    await calls.runAsync(load(), CTR, true, bytes(16), input, output);
    hook.disable();
    expect(new Set(runs.values())).toEqual(new Set([1]));
    expect(output.equals(nodeEncrypt("aes-256-ctr", KEY, bytes(16), input))).toBe(true);
  });

  test("outlasts workers that are terminated in the middle of waiting calls", async () => {
    const source = `
      const { parentPort, workerData: { root, part, loading } } = require("node:worker_threads");
      const calls = require(root + "/node_modules/node-gyp-build")(root)[part];
      const text = new Uint8Array(6 << 20);
      const again = () => calls.runAsync(calls.load(...loading), 1, true, 16, text, text).then(again);
      for (let i = 0; i < 3; i++) again();
      setTimeout(() => parentPort.postMessage("busy"), require("node:worker_threads").threadId * 5);`;
    for (let i = 0; i < 3; i++) {
      const workerData = { root: ROOT, part, loading: loading(KEY) };
      const worker = new Worker(source, { eval: true, workerData });
      await once(worker, "message");
      await worker.terminate();
    }
    const output = Buffer.alloc(116);
    await calls.sealAsync(load(), ...message(), bytes(100), output);
    expect(output).toEqual(
      nodeSeal(KEY, { iv: bytes(12), aad: bytes(5), tagLength: 16 }, bytes(100)),
    );
  });
});

describe.skipIf(cpu.kernels.length === 0)("a GCM state that JavaScript has changed", () => {
  const TEXT_SIZE_AT = 40;
  const stateAfter = (size: bigint) => {
    const state = seededBytes(String(size), cpu.progress.byteLength);
    state.writeBigUInt64LE(size, TEXT_SIZE_AT);
    return state;
  };

  test("never makes a call write outside its output", () => {
    const handle = cpu.load(0, KEY);
    for (let size = 0n; size < 40n; size++) {
      const memory = Buffer.alloc(300);
      const state = stateAfter(size);
      cpu.continueSealing(handle, state, bytes(77), memory.subarray(100, 177));
      cpu.finishSealing(handle, state, memory.subarray(177, 189));
      expect(memory.fill(0, 100, 189)).toEqual(Buffer.alloc(300));
      expect(state).toEqual(Buffer.alloc(cpu.progress.byteLength));
    }
  });

  test("is held to GCM's limit of 2^36 - 32 bytes", () => {
    const handle = cpu.load(0, KEY);
    const add = (size: bigint) => () =>
      cpu.continueSealing(handle, stateAfter(size), 10, bytes(10));
    expect(add(2n ** 36n - 42n)).not.toThrow();
    expect(add(2n ** 36n - 41n)).toThrow("too long");
    expect(add(2n ** 64n - 1n)).toThrow("too long");
  });
});

test.skipIf(cpu.kernels.length === 0)("gcm refuses a control block that points outside", () => {
  const handle = cpu.load(0, KEY);
  const memory = new Uint8Array(400);
  const call =
    (changes: Record<string, number>, key = handle) =>
    () =>
      control(key, changes) ?? cpu.gcm(bytes(96), memory.subarray(100, 212), bytes(5));
  for (const field of ["aad", "offset", "length", "outputOffset"]) {
    for (const value of [97, 2 ** 32 - 1]) expect(call({ [field]: value })()).toBeNull();
  }
  // These flags name the addon's own buffers: 64 bytes for the input and output, 256 for the AAD.
  for (const steps of [3 | 8, 3 | 16]) expect(call({ steps })()).toBeNull();
  expect(call({ steps: 3, aad: 257 })()).toBeNull();
  expect(call({ steps: 4, length: 15 })()).toBeNull();
  expect(call({ tag: 2 ** 32 - 1 })()).toBeNull();
  for (const tag of [3, 17]) expect(call({ tag, length: 90 })).toThrow("4 to 16");
  expect(call({ steps: 1 | 128 })).toThrow("Argument 3 must be a Uint8Array");
  control(handle, { steps: 1 | 128 });
  expect(() => cpu.gcm(bytes(96), memory, bytes(5), bytes(79))).toThrow("long enough");
  for (const key of [-1, NaN, 2 ** 64]) expect(call({}, key)).toThrow("out of range");
  expect(memory).toEqual(new Uint8Array(400));
  expect(call({})()).toBe(true);
});

test("an OpenSSL stream takes no call while it is away, or once it has ended", async () => {
  const handle = evp.load(AES_256, KEY, 0);
  const first = stream(handle);
  const away = evp.updateAsync(first, bytes(99), bytes(99));
  expect(() => evp.update(first, 1, bytes(1))).toThrow("not ended");
  const second = await away;
  evp.finishSealing(second, bytes(16));
  expect(() => evp.finishSealing(second, bytes(16))).toThrow("not ended");
});
