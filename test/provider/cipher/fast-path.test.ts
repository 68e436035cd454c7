/* eslint-disable @typescript-eslint/no-explicit-any -- many calls are wrong on purpose */
import fc from "fast-check";
import { afterEach, describe, expect, it, vi } from "vitest";
import * as kt from "../../../src/index.js";
import { GcmFastPath } from "../../../src/provider/cipher/aead/gcm-fast-path.js";
import { addonPart } from "../../../src/tiers/addon.js";
import { SEED, seededBytes } from "../../support/bytes.js";
import { setProperties, useProperties } from "../../support/properties.js";
import { nodeSeal } from "../../tiers/native-tiers.js";

const { Cipher, GCMParameterSpec, SecretKeySpec, Security } = kt;
const GCM = "AES/GCM/NoPadding";
const { kernels } = kt.diagnostics();

/** The same SPI, from a provider that has no fast path. */
const GENERAL = new kt.Provider("General", "1.0", "AES-GCM through its SPI alone");
GENERAL.put(`Cipher.${GCM}`, () =>
  Security.getProvider("Keytier")!.getService("Cipher", GCM)!.newInstance(),
);

const keyBytes = (index: number) => seededBytes(`key ${index % 3}`, [32, 16, 24][index % 3]);
const ivOf = (index: number, length = 12) => seededBytes(`iv ${index}`, length);
const TEXT = seededBytes("text", 700);

const often = <T>(usual: fc.Arbitrary<T>, rare: fc.Arbitrary<any>, weight = 12) =>
  fc.oneof({ arbitrary: usual, weight }, { arbitrary: rare, weight: 1 }) as fc.Arbitrary<T>;
const usually = (value: unknown, ...others: unknown[]) =>
  often(fc.constant(value), fc.constantFrom(...others)) as fc.Arbitrary<any>;
const lengths = fc.oneof(fc.constantFrom(0, 1, 15, 16, 17, 48, 49, 64, 65, 80), fc.nat(600));

const init = fc.record({
  op: fc.constant("init"),
  mode: often(fc.constantFrom(1, 2), fc.constantFrom(0, 3, 4, "1", 1.5), 25),
  key: often(fc.nat(3), fc.integer({ min: 4, max: 7 }), 25),
  iv: fc.nat(3),
  ivLength: usually(12, 0, 8, 16),
  tagBits: usually(128, 96, 64, 100),
  form: usually("spec", "ranged", "none", "null", "IvParameterSpec", "random", "bad random"),
});
const data = fc.record({
  op: fc.constantFrom("update", "doFinal", "doFinal"),
  isAsync: usually(false, true),
  length: lengths,
  offset: fc.nat(20),
  ranged: fc.boolean(),
  output: fc.constantFrom("new", "new", "apart", "exact", "overlapping", "overlapping"),
  outputOffset: fc.nat(40),
  mistake: usually("none", "short", "range", "type", "surplus", "no input", "no output", "tag"),
});
const aad = fc.record({ op: fc.constant("updateAAD"), length: lengths });
const event = fc.oneof(
  fc.record({ op: fc.constantFrom("destroy", "evict", "getInstance", "other"), key: fc.nat(3) }),
  fc.record({ op: fc.constantFrom("getIV", "getTier", "getOutputSize", "getParameters", "wrap") }),
  fc.record({
    op: fc.constant("setProperty"),
    property: fc.constantFrom(
      ...["limited", "strict", "unlimited", "unlimited"].map((value) => ["crypto.policy", value]),
      ...["software", "cpu", ""].map((value) => ["keytier.tiers", value]),
    ),
  }),
);
const message = fc
  .tuple(
    init,
    fc.array(aad, { maxLength: 2 }),
    fc.array(often<any>(data, fc.oneof(event, aad), 3), { maxLength: 5 }),
  )
  .map((steps) => steps.flat());
/** Half of the sequences keep to one key and mode, as programs do. */
const sequences = fc
  .tuple(fc.array(message, { minLength: 1, maxLength: 5 }), fc.boolean())
  .map(([messages, isSteady]) => {
    const { key, mode } = messages[0][0];
    return messages
      .flat()
      .map((step) => (isSteady && step.op === "init" ? { ...step, key, mode } : step));
  });

const detach = (view: Uint8Array) =>
  structuredClone(view.buffer, { transfer: [view.buffer as any] });
const hex = (bytes: Uint8Array) => (bytes.length > 0 ? Buffer.from(bytes).toString("hex") : "");

/** Gives the same IV each time, so that two runs can be compared. */
class FixedRandom extends kt.SecureRandom {
  override nextBytes(bytes: Uint8Array) {
    bytes.set(ivOf(0, bytes.length));
  }
}

/** Makes the calls on one cipher, and gives all that a program could see of each. */
async function transcriptOf(steps: any[], provider?: kt.Provider) {
  const keys: any[] = [0, 1, 2, 3].map((index) => new SecretKeySpec(keyBytes(index), "AES"));
  keys.push(new SecretKeySpec(keyBytes(0), "aes"), new SecretKeySpec(keyBytes(1), "DES"));
  keys.push(new SecretKeySpec(new Uint8Array(15), "AES"), null);
  let cipher: any = Cipher.getInstance(GCM, provider);
  /** The message in progress, from which a decryption gets an input that is authentic. */
  let sent = { step: steps[0], aad: [] as Uint8Array[], length: 0 };
  let seen: Uint8Array[];

  function inputOf({ op, length, mistake }: any) {
    const { step, length: done } = sent;
    const ends = op === "doFinal";
    if (step.mode !== 2 || step.ivLength === 0) return TEXT.subarray(0, length);
    const [iv, tagLength] = [ivOf(step.iv, step.ivLength), step.tagBits >> 3];
    const sealed = nodeSeal(
      keyBytes(step.key),
      { iv, aad: Buffer.concat(sent.aad), tagLength },
      Buffer.alloc(done + length, TEXT),
    );
    if (mistake === "tag") sealed[sealed.length - 1] ^= 1;
    return sealed.subarray(done, ends ? undefined : done + length);
  }

  function argumentsOf(step: any) {
    const text = inputOf(step);
    const { mistake, outputOffset } = step;
    const ranged = step.ranged || step.output === "overlapping";
    const offset = ranged ? step.offset : 0;
    const input = new Uint8Array(offset + text.length + (step.output === "overlapping" ? 700 : 0));
    input.set(text, offset);
    const needed = text.length + (sent.step.mode === 2 ? sent.length - 16 : 16);
    const room = step.output === "exact" ? needed - Number(mistake === "short") : needed + 50;
    const apart = new Uint8Array(Math.max(0, room) + (ranged ? outputOffset : 0)).fill(0xee);
    const output = step.output === "overlapping" ? input : apart;
    seen = [input, output];
    if (mistake === "no input") detach(input);
    if (mistake === "no output") detach(output);
    const args: unknown[] = [mistake === "type" ? [...text] : input];
    if (ranged) args.push(offset, text.length + (mistake === "range" ? 9000 : 0));
    if (step.output !== "new") args.push(output, ...(ranged ? [outputOffset] : []));
    return mistake === "surplus" ? [...args, undefined, undefined, undefined, undefined, 1] : args;
  }

  const actions: Record<string, (step: any) => unknown> = {
    init(step) {
      sent = { step, aad: [], length: 0 };
      const iv = Buffer.from(ivOf(step.iv, step.ivLength));
      const spec = new GCMParameterSpec(step.tagBits, iv);
      const rest = {
        spec: [spec],
        ranged: [
          new GCMParameterSpec(step.tagBits, Buffer.concat([TEXT, iv]), TEXT.length, iv.length),
        ],
        none: [new FixedRandom()],
        null: [null, new FixedRandom()],
        IvParameterSpec: [new kt.IvParameterSpec(iv)],
        random: [spec, new FixedRandom()],
        "bad random": [spec, "random"],
      }[step.form as string]!;
      iv.fill(0);
      cipher.init(step.mode, keys[step.key], ...rest);
    },
    updateAAD({ length }) {
      const bytes = Uint8Array.from(TEXT.subarray(9, 9 + length));
      cipher.updateAAD(bytes);
      sent.aad.push(bytes.slice());
      bytes.fill(0);
    },
    async update(step) {
      const args = argumentsOf(step);
      const result = await cipher[step.op + (step.isAsync ? "Async" : "")](...args);
      sent =
        step.op === "update"
          ? { ...sent, length: sent.length + step.length }
          : { ...sent, aad: [], length: 0 };
      if (typeof result === "number") return result;
      expect(Buffer.isBuffer(result) && result.buffer.byteLength).toBe(result.length);
      return hex(result);
    },
    doFinal: (step) => actions.update(step),
    destroy: ({ key }) => keys[key].destroy(),
    evict() {
      for (let i = 0; i < 256; i++) addonPart<any>("cpu")?.load(0, TEXT.subarray(0, 16));
    },
    other() {
      const other = Cipher.getInstance(GCM);
      other.init(1, new SecretKeySpec(keyBytes(1), "AES"), new GCMParameterSpec(128, ivOf(9)));
      other.updateAAD(TEXT.subarray(300, 500));
      other.update(TEXT.subarray(0, 20));
    },
    getInstance: () => void (cipher = Cipher.getInstance(GCM, provider)),
    setProperty: ({ property: [name, value] }) => Security.setProperty(name, value),
    getIV: () => cipher.getIV(),
    getTier: () => cipher.getTier(),
    getOutputSize: () => cipher.getOutputSize(100),
    getParameters: () => cipher.getIV() && cipher.getParameters().getEncoded(),
    wrap: () => cipher.wrap(keys[1]),
  };

  const transcript: unknown[] = [];
  for (const step of steps) {
    seen = [];
    let outcome: unknown;
    try {
      outcome = await actions[step.op](step);
    } catch (error) {
      if (!(error instanceof kt.Exception)) throw error;
      outcome = String(error);
    }
    transcript.push([step.op, outcome, ...seen.map(hex)]);
    // The cipher must have its own copy of whatever it still needs.
    for (const bytes of seen) if (bytes.length > 0) bytes.fill(0x55);
  }
  Security.setProperty("crypto.policy", "unlimited");
  Security.setProperty("keytier.tiers", "");
  return transcript;
}

afterEach(() => void vi.restoreAllMocks());

describe.each(kernels)("on %s", (kernel) => {
  useProperties({ "keytier.kernel": kernel, "crypto.policy": "unlimited", "keytier.tiers": "" });

  it("any sequence of calls gives the same bytes and exceptions with and without the fast path", async () => {
    const spies = (["init", "updateAAD", "update", "doFinal"] as const).map((name) =>
      vi.spyOn(GcmFastPath.prototype, name),
    );
    await fc.assert(
      fc.asyncProperty(sequences, async (steps) => {
        // An `init` on the general path chooses the kernel, which the fast path leaves to it.
        const general = await transcriptOf(steps, GENERAL);
        Cipher.getInstance(GCM, GENERAL).init(1, new SecretKeySpec(keyBytes(0), "AES"));
        expect(await transcriptOf(steps)).toEqual(general);
      }),
      { seed: SEED, numRuns: Number(process.env.KEYTIER_RUNS ?? 250) },
    );
    for (const { mock } of spies) {
      const taken = mock.results.filter(({ value }) => value !== false && value !== undefined);
      expect(taken.length).toBeGreaterThan(30);
      expect(mock.results.length - taken.length).toBeGreaterThan(30);
    }
  });

  it("gives OpenSSL's bytes for every short length, and makes no call to the SPI", () => {
    const key = new SecretKeySpec(keyBytes(0), "AES");
    Cipher.getInstance(GCM).init(1, key);
    const newSpi = vi.spyOn(GcmFastPath.prototype, "newSpi");
    for (const aadLength of [0, 1, 16, 33, 112, 240, 496]) {
      for (let length = 1; length <= 520; length++) {
        const [iv, aad, text] = [
          ivOf(length % 4),
          TEXT.subarray(0, aadLength),
          TEXT.subarray(-length),
        ];
        const cipher = Cipher.getInstance(GCM);
        const run = (mode: number, input: Uint8Array) => {
          cipher.init(mode, key, new GCMParameterSpec(128, iv));
          cipher.updateAAD(aad);
          return cipher.doFinal(input);
        };
        const sealed = nodeSeal(keyBytes(0), { iv, aad, tagLength: 16 }, text);
        expect(run(1, text).equals(sealed) && run(2, sealed).equals(text)).toBe(true);
      }
    }
    expect(newSpi).not.toHaveBeenCalled();
    const { scratch, result } = addonPart<any>("cpu");
    expect(new Set([...new Uint8Array(scratch), ...new Uint8Array(result)])).toEqual(new Set([0]));
  });

  it("messages that take turns, call by call, each give OpenSSL's bytes", async () => {
    const plans = fc.record({
      aads: fc.array(fc.constantFrom(1, 16, 100, 156, 256, 257), { maxLength: 3 }),
      parts: fc.array(fc.tuple(lengths, usually(false, true)), { maxLength: 3 }),
    });
    const key = new SecretKeySpec(keyBytes(0), "AES");
    const ciphers = [0, 1, 2].map(() => Cipher.getInstance(GCM));
    let count = 0;

    async function* encrypt(cipher: kt.Cipher, { aads, parts }: any) {
      const iv = ivOf(++count);
      const pieceOf = (length: number, at: number) => seededBytes(`${hex(iv)} ${at}`, length);
      const [aad, texts] = [
        aads.map(pieceOf),
        parts.map(([length]: any, at: number) => pieceOf(length, -at)),
      ];
      const [sealed, last] = [[] as Buffer[], Buffer.alloc(36)];
      yield cipher.init(1, key, new GCMParameterSpec(128, iv));
      for (const piece of aad) yield cipher.updateAAD(piece);
      for (const [at, text] of texts.entries()) {
        yield sealed.push(parts[at][1] ? await cipher.updateAsync(text) : cipher.update(text));
      }
      cipher.doFinal(TEXT.subarray(0, 20), last);
      const message = { iv, aad: Buffer.concat(aad), tagLength: 16 };
      const expected = nodeSeal(
        keyBytes(0),
        message,
        Buffer.concat([...texts, TEXT.subarray(0, 20)]),
      );
      expect(hex(Buffer.concat([...sealed, last]))).toBe(hex(expected));
    }

    const turns = fc.array(fc.nat(2), { maxLength: 24, size: "max" });
    await fc.assert(
      fc.asyncProperty(fc.tuple(plans, plans, plans), turns, async (all, order) => {
        const runs = all.map((plan, index) => encrypt(ciphers[index], plan));
        for (const index of order) await runs[index].next();
        for (const run of runs) while (!(await run.next()).done);
      }),
      { seed: SEED, numRuns: 100 },
    );
    expect(new Set(new Uint8Array(addonPart<any>("cpu").progress))).toEqual(new Set([0]));
  });
});

it.skipIf(kernels.length === 0)("an init wipes the state of the message that it abandons", () => {
  setProperties({ "keytier.tiers": "" });
  const [cipher, key] = [Cipher.getInstance(GCM), new SecretKeySpec(keyBytes(0), "AES")];
  const progress = new Uint8Array(addonPart<any>("cpu").progress);
  cipher.init(1, key, new GCMParameterSpec(128, ivOf(0)));
  cipher.update(TEXT.subarray(0, 9));
  expect(hex(progress)).toContain(hex(TEXT.subarray(0, 9)));
  cipher.init(1, key, new GCMParameterSpec(128, ivOf(1)));
  expect(new Set(progress)).toEqual(new Set([0]));
});

it("an init that throws on the fast path leaves the cipher not initialized", () => {
  const [cipher, key] = [Cipher.getInstance(GCM), new SecretKeySpec(keyBytes(0), "AES")];
  for (const index of [0, 1]) cipher.init(1, key, new GCMParameterSpec(128, ivOf(index)));
  expect(() => cipher.init(1, key, Object.create(GCMParameterSpec.prototype))).toThrow();
  expect(() => cipher.doFinal(TEXT, Buffer.alloc(800))).toThrow("not initialized");
});

it("one nonce guard sees the calls of both paths", () => {
  const key = new SecretKeySpec(keyBytes(0), "AES");
  const cipher = Cipher.getInstance(GCM);
  const start = (tagBits: number, iv: Uint8Array) => () =>
    cipher.init(1, key, new GCMParameterSpec(tagBits, iv));
  start(96, ivOf(0))();
  expect(start(128, ivOf(0))).toThrow("Cannot reuse");
  start(128, ivOf(1))();
  expect(start(96, ivOf(1))).toThrow("Cannot reuse");
  for (let at = 0; at < 12; at++) {
    start(128, ivOf(1).with(at, ivOf(1)[at] ^ 0x80))();
    start(128, ivOf(1))();
    expect(start(128, ivOf(1))).toThrow("Cannot reuse");
    start(128, ivOf(2))();
    cipher.init(2, key, new GCMParameterSpec(128, ivOf(3)));
    cipher.init(2, key, new GCMParameterSpec(128, ivOf(4)));
    expect(start(128, ivOf(2))).toThrow("Cannot reuse");
    start(128, ivOf(1))();
  }
});

it.skipIf(kernels.length === 0)("a change of tiers holds from the next init on", () => {
  setProperties({ "keytier.tiers": "" });
  const [cipher, key] = [Cipher.getInstance(GCM), new SecretKeySpec(keyBytes(0), "AES")];
  const seen = ["cpu", "cpu", "software", "cpu"].map((tiers, index) => {
    Security.setProperty("keytier.tiers", tiers);
    cipher.init(1, key, new GCMParameterSpec(128, ivOf(index)));
    cipher.doFinal(TEXT);
    return cipher.getTier();
  });
  expect(seen).toEqual(["cpu", "cpu", "software", "cpu"]);
});
