/** The addon's digest functions, called as no caller of ours would call them. */
import { createHook } from "node:async_hooks";
import { createHash, createHmac } from "node:crypto";
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { describe, expect, it, vi } from "vitest";
import { Mac, SecretKeySpec } from "../../../src/index.js";
import { addonPart } from "../../../src/tiers/addon.js";
import type { DigestBinding } from "../../../src/tiers/openssl/hashes.js";
import { seededBytes } from "../../support/bytes.js";
import { have } from "../../support/needs.js";

const native = addonPart<DigestBinding>("digest")!;
const text = seededBytes("text", 100);
const sha256 = (bytes: Uint8Array) => createHash("sha256").update(bytes).digest();

function detach(bytes: Uint8Array) {
  structuredClone(bytes.buffer, { transfer: [bytes.buffer] });
  return bytes;
}

function shrunk() {
  const memory = new ArrayBuffer(400, { maxByteLength: 400 });
  const view = new Uint8Array(memory, 100, 272);
  memory.resize(8);
  return view;
}

function started() {
  const stream = native.newStream();
  native.start(stream, native.find("sha256")!, undefined);
  return stream;
}

function finished(stream) {
  const output = Buffer.alloc(32);
  native.finish(stream, output);
  return output;
}

describe.skipIf(!have("the addon", native))("the digest binding", () => {
  const id = () => native.find("sha256");
  const output = () => new Uint8Array(32);
  const key = () => new Uint8Array(native.hmacKeySize);
  const liar = () => Object.defineProperty(new Uint8Array(1), "length", { value: 272 });

  const NEVER = [null, "1", 1n, {}, [1], () => 1, new Uint16Array(272), new ArrayBuffer(272)];
  const NUMBERS = [-1, 0.5, NaN, Infinity, 2 ** 32, 2 ** 53, { valueOf: () => 1 }];
  const small = () => [new Uint8Array(1), liar(), detach(new Uint8Array(272)), shrunk()];

  /** For each kind of argument, a good one and the bad ones. */
  const KINDS = {
    digest: [id, () => [...NUMBERS, 13]],
    input: [() => text, small],
    anyInput: [() => text, () => [1]],
    length: [() => 100, () => [...NUMBERS, 101]],
    output: [output, () => [...small(), new Uint8Array(31)]],
    key: [key, () => [...small(), new Uint8Array(native.hmacKeySize + 1)]],
    count: [() => 2, () => [...NUMBERS, 0, 2 ** 31]],
    size: [() => 40, () => [...NUMBERS, 2 ** 31]],
    expansion: [() => new Uint8Array(255 * 32), () => [1, new Uint8Array(255 * 32 + 1)]],
    stream: [started, () => [1, text, undefined]],
  };

  it.each([
    ["hash", "digest input length output"],
    ["prepareHmac", "digest input length key"],
    ["hmac", "digest input length output key"],
    ["hkdfExpand", "digest key input length expansion"],
    ["pbkdf2", "digest key anyInput count size"],
    ["pbkdf2Async", "digest key anyInput count size"],
    ["start", "stream digest key"],
    ["update", "stream input length"],
    ["updateAsync", "stream anyInput"],
    ["finish", "stream output"],
    ["copy", "stream stream"],
    ["discard", "stream"],
  ])("%s refuses each bad argument", async (name, signature) => {
    const kinds = signature.split(" ").map((kind) => KINDS[kind]);
    const good = () => kinds.map(([make]) => make());
    await native[name](...good());
    expect(() => native[name]()).toThrow(TypeError);
    for (const [index, [, bad]] of kinds.entries()) {
      for (const value of [...NEVER, ...bad()]) {
        expect(() => native[name](...good().with(index, value))).toThrow(TypeError);
      }
    }
  });

  it("finds no digest by a name that it lacks", () => {
    expect([native.find("md2"), native.find("sha256\0"), native.find("")]).toEqual(
      Array(3).fill(undefined),
    );
  });

  it("refuses a stream that has no message", () => {
    const ended = started();
    finished(ended);
    for (const stream of [native.newStream(), ended]) {
      expect(() => native.update(stream, text, 1)).toThrow(/no message/);
      expect(() => native.updateAsync(stream, text)).toThrow(/no message/);
      expect(() => native.copy(stream, started())).toThrow(/no message/);
      expect(() => finished(stream)).toThrow(/no message/);
    }
  });

  it("copies a stream onto itself unharmed", () => {
    const stream = started();
    native.update(stream, text, 100);
    native.copy(stream, stream);
    expect(finished(stream)).toEqual(sha256(text));
  });

  it("writes no further than the digest, whatever a key's state holds", () => {
    for (const name of ["md5", "sha224", "sha384", "sha3-224"]) {
      const length = createHash(name).digest().length;
      const room = Buffer.alloc(100, 0xee);
      native.hmac(native.find(name)!, text, 100, room, key().fill(0xff));
      expect(room.subarray(length)).toEqual(Buffer.alloc(100 - length, 0xee));
    }
  });

  it("takes shared memory, and an output that overlaps the input", () => {
    const shared = new Uint8Array(new SharedArrayBuffer(100));
    shared.set(text);
    native.hash(id()!, shared, 100, shared.subarray(10));
    expect(Buffer.from(shared.subarray(10, 42))).toEqual(sha256(text));
  });

  it("has its own copy of an async input, and the stream to itself", async () => {
    const input = new Uint8Array(seededBytes("long", 1 << 20));
    const expected = sha256(input);
    const stream = started();
    const running = native.updateAsync(stream, input);
    detach(input.fill(0));
    expect(() => native.updateAsync(stream, text)).toThrow(/busy/);
    expect(() => native.discard(stream)).toThrow(/busy/);
    expect(() => native.copy(started(), stream)).toThrow(/busy/);
    await running;
    expect(finished(stream)).toEqual(expected);
  });

  it("reads an async input only after async hooks have had their turn", async () => {
    const input = new Uint8Array(1 << 20);
    const stream = started();
    const init = (_id, type) => type === "keytier.digest" && detach(input);
    const hook = createHook({ init }).enable();
    const running = native.updateAsync(stream, input);
    hook.disable();
    await running;
    expect(finished(stream)).toEqual(sha256(Buffer.alloc(0)));
  });

  it("survives a worker that is ended in mid-hash", async () => {
    const program = `
      const { parentPort, workerData } = require("node:worker_threads");
      const digest = require(workerData).MessageDigest.getInstance("SHA3-512");
      digest.updateAsync(Buffer.alloc(32 << 20));
      parentPort.postMessage(digest.getTier());`;
    const workerData = new URL("../../../dist/index.js", import.meta.url).pathname;
    const worker = new Worker(program, { eval: true, workerData });
    expect(await once(worker, "message")).toEqual(["openssl"]);
    await worker.terminate();
  });

  it("is crossed once for a small message, and every array that held the key is wiped", () => {
    const secret = seededBytes("secret", 32);
    const secretKey = new SecretKeySpec(secret, "HmacSHA256");
    const mac = Mac.getInstance("HmacSHA256");
    const [prepare, hmac] = [vi.spyOn(native, "prepareHmac"), vi.spyOn(native, "hmac")];
    for (let i = 0; i < 10; i++) {
      mac.init(secretKey);
      expect(mac.doFinal(text)).toEqual(createHmac("sha256", secret).update(text).digest());
    }
    expect([prepare.mock.calls.length, hmac.mock.calls.length]).toEqual([2, 10]);
    const arrays = prepare.mock.calls.flatMap(([, staged, , state]) => [staged, state]);
    const holding = () => arrays.filter((array) => array.some((byte) => byte !== 0)).length;
    expect(holding()).toBe(1);
    secretKey.destroy();
    expect(holding()).toBe(0);
    vi.restoreAllMocks();
  });

  it("makes no stream for each message", () => {
    const mac = Mac.getInstance("HmacSHA256");
    mac.init(new SecretKeySpec(text, "HmacSHA256"));
    const newStream = vi.spyOn(native, "newStream");
    for (let i = 0; i < 30; i++) {
      mac.update(text);
      mac[["doFinal", "reset"][i % 2]]();
    }
    expect(newStream.mock.calls.length).toBeLessThanOrEqual(1);
    vi.restoreAllMocks();
  });
});
