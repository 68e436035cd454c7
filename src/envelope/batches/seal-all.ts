/** Seals a batch. All its data keys come first, because a header's length depends on its key. */
import type { RecordCipher } from "../../tiers/primitives.js";
import { Body, gcmOf, sealedLength, writeMessageNumber } from "../sealing/body.js";
import type { SealingCache, SealingKey } from "../sealing/cache.js";
import { NUMBER_BYTES } from "../sealing/header.js";
import { Batch, Results } from "./batch.js";
import { isRecord, runRow } from "./one-row.js";
import { sharedStage } from "./stage.js";

/** Rows of one slice that take consecutive numbers under one data key. */
interface Run extends SealingKey {
  readonly from: number;
  to: number;
}

export async function sealAll(cache: SealingCache, rows: unknown, aad: unknown): Promise<Buffer[]> {
  const batch = new Batch(rows, aad, "plaintext");
  const runs: Run[] = [];
  let released = 0;
  try {
    while (!batch.measureMore()) if (batch.isTurnOver) await batch.pause();

    const offsets = new Array<number>(batch.count + 1).fill(0, 0, 1);
    for (let at = 0, sliceStart = 0, sliceEnd = 0; at < batch.count;) {
      if (at === sliceEnd) [sliceStart, sliceEnd] = [at, batch.sliceEnd(at)];
      const run = takeRunNow(cache, batch, at, sliceEnd) ?? (await takeNewKey(cache, batch, at));
      if (at === sliceStart || !extend(runs[runs.length - 1], run)) runs.push(run);
      layOut(batch, run, offsets);
      at = run.to;
      if (batch.isTurnOver) await batch.pause();
    }

    const results = new Results(offsets);
    for (const run of runs) {
      const { records } = gcmOf(run.key.dataKey);
      for (let at = run.from; at < run.to;) {
        const end = records ? sealRecords(records, batch, run, at, results) : at;
        if (end === at) await sealRow(batch, run, at++, results);
        else at = end;
      }
      results.addViews(run.from, run.to);
      runs[released++].key.dataKey.release();
      if (run.to < batch.count && batch.isTurnOver) await batch.pause();
    }
    return results.views;
  } finally {
    for (const { key } of runs.slice(released)) key.dataKey.release();
    batch.wipe();
  }
}

function takeRunNow(cache: SealingCache, batch: Batch, from: number, to: number): Run | undefined {
  const first = cache.takeNow(batch.lengths[from]);
  if (first === undefined) return undefined;
  const { key, number } = first;
  return { key, number, from, to: cache.takeFollowing(batch.lengths, from + 1, to) };
}

async function takeNewKey(cache: SealingCache, batch: Batch, from: number): Promise<Run> {
  batch.prepareToWait();
  const { key, number } = await cache.take(batch.lengths[from]);
  return { key, number, from, to: from + 1 };
}

/** Joins `next` to `run` if it carries on from there, and returns whether it did. */
function extend(run: Run, next: Run): boolean {
  if (next.key !== run.key || next.number !== numberOf(run, run.to)) return false;
  next.key.dataKey.release();
  run.to = next.to;
  return true;
}

function numberOf(run: Run, index: number): number {
  return run.number + index - run.from;
}

function layOut({ lengths }: Batch, { key, from, to }: Run, offsets: number[]): void {
  const headerLength = key.keyPart.length + NUMBER_BYTES;
  for (let i = from; i < to; i++) {
    offsets[i + 1] = offsets[i] + headerLength + sealedLength(lengths[i]);
  }
}

/** Seals rows in one crossing, up to the first that is no record. Returns where it stopped. */
function sealRecords(
  cipher: RecordCipher,
  batch: Batch,
  run: Run,
  from: number,
  { memory, offsets }: Results,
): number {
  const stage = sharedStage();
  try {
    let to = from;
    for (; to < run.to && isRecord(batch, to, batch.lengths[to]); to++) {
      stage.add(batch.row(to), batch.aad(to), offsets[to] - offsets[from]);
    }
    const output = memory.subarray(offsets[from], offsets[to]);
    cipher.sealRecords(run.key.keyPart, stage.bytes, stage.count, output, numberOf(run, from));
    return to;
  } finally {
    stage.wipe();
  }
}

async function sealRow(batch: Batch, run: Run, index: number, results: Results): Promise<void> {
  const { dataKey, keyPart } = run.key;
  const headerEnd = keyPart.length + NUMBER_BYTES;
  const sealed = results.memory.subarray(results.offsets[index], results.offsets[index + 1]);
  sealed.set(keyPart);
  writeMessageNumber(sealed, headerEnd, numberOf(run, index));
  const body = new Body("seal", dataKey, sealed, headerEnd, batch.aad(index));
  await runRow(batch, index, 0, body, sealed.subarray(headerEnd));
}
