/**
 * Opens a batch. The rows of a slice are grouped by data key, and each group is one crossing. A row
 * that the kernel refuses is tried by itself, which says what is wrong with it.
 */
import { IllegalArgumentException } from "../../errors.js";
import type { RecordCipher } from "../../tiers/primitives.js";
import { wipe } from "../../util/bytes.js";
import { Body, gcmOf, isBodyLength, openedLength, TAG_BYTES } from "../sealing/body.js";
import type { OpeningCache } from "../sealing/cache.js";
import { hashOfHeader, lengthOfHeader, NUMBER_BYTES, startsWithHeader } from "../sealing/header.js";
import type { WrappedDataKey } from "../sealing/wrapping-key.js";
import { atRow, Batch, Results } from "./batch.js";
import { isRecord, runRow } from "./one-row.js";
import { sharedStage, STAGE_BYTES, STAGE_RECORDS } from "./stage.js";

export async function openAll(cache: OpeningCache, rows: unknown, aad: unknown): Promise<Buffer[]> {
  const batch = new Batch(rows, aad, "envelope");
  try {
    while (!batch.measureMore()) if (batch.isTurnOver) await batch.pause();

    const offsets = new Array<number>(batch.count + 1).fill(0, 0, 1);
    for (let at = 0; at < batch.count; at += STAGE_RECORDS) {
      if (at > 0 && batch.isTurnOver) await batch.pause();
      layOut(batch, at, Math.min(batch.count, at + STAGE_RECORDS), offsets);
    }
    return await new Opening(cache, batch, new Results(offsets)).run();
  } finally {
    batch.wipe();
  }
}

/** A row of an impossible length gets no room. It fails in its turn, so that earlier rows do first. */
function layOut(batch: Batch, from: number, to: number, offsets: number[]): void {
  for (let i = from; i < to; i++) {
    const bodyLength = batch.lengths[i] - lengthOfHeader(batch.row(i));
    offsets[i + 1] = offsets[i] + (isBodyLength(bodyLength) ? openedLength(bodyLength) : 0);
  }
}

/** Returns the rows whose headers look alike, in the order of each group's first row. */
function groupByKey(batch: Batch, from: number, to: number): Iterable<number[]> {
  const groups = new Map<number, number[]>();
  let group: number[] = [];
  for (let i = from, lastHash = -1; i < to; i++) {
    const hash = hashOfHeader(batch.row(i));
    if (hash !== lastHash) groups.set(hash, (group = groups.get(hash) ?? []));
    lastHash = hash;
    group.push(i);
  }
  return groups.values();
}

/** Opens rows in one crossing, and returns those that are left, in order. */
function openRecords(
  cipher: RecordCipher,
  key: WrappedDataKey,
  batch: Batch,
  group: readonly number[],
  { memory, offsets }: Results,
): number[] {
  const stage = sharedStage();
  const overhead = key.keyPart.length + NUMBER_BYTES + TAG_BYTES;
  const start = offsets[group[0]];
  const left: number[] = [];
  try {
    for (let position = 0; position < group.length; position++) {
      const i = group[position];
      const room = offsets[i + 1] - offsets[i];
      if (room !== batch.lengths[i] - overhead || !isRecord(batch, i, room)) left.push(i);
      else stage.add(batch.row(i), batch.aad(i), offsets[i] - start);
    }
    const output = memory.subarray(start, offsets[group[group.length - 1] + 1]);
    if (cipher.openRecords(key.keyPart, stage.bytes, stage.count, output)) return left;
    const unstaged = new Set(left);
    let position = 0;
    return group.filter((i) => unstaged.has(i) || stage.isRefused(position++));
  } finally {
    stage.reset();
  }
}

class Opening {
  readonly #cache: OpeningCache;
  readonly #batch: Batch;
  readonly #results: Results;
  /** The first row that is known to fail. The rows after it are not worth a call to a token. */
  #failure: { readonly index: number; readonly error: unknown } | undefined;

  constructor(cache: OpeningCache, batch: Batch, results: Results) {
    this.#cache = cache;
    this.#batch = batch;
    this.#results = results;
  }

  async run(): Promise<Buffer[]> {
    const batch = this.#batch;
    let to = 0;
    try {
      for (let from = 0; from < batch.count; from = to) {
        to = batch.sliceEnd(from);
        for (const group of groupByKey(batch, from, to)) {
          if (batch.isTurnOver) await batch.pause();
          if (this.#matters(group[0])) await this.#openGroup(group);
        }
        if (this.#failure) throw atRow(this.#failure.index, this.#failure.error);
        this.#results.addViews(from, to);
      }
      return this.#results.views;
    } catch (error) {
      await this.#wipeRows(to);
      throw error;
    }
  }

  #matters(index: number): boolean {
    return this.#failure === undefined || index < this.#failure.index;
  }

  async #openGroup(group: readonly number[]): Promise<void> {
    let [index] = group;
    let key: WrappedDataKey | undefined;
    try {
      key = this.#cache.takeNow(this.#batch.row(index)) ?? (await this.#fetchKey(index));
      const { records } = gcmOf(key.dataKey);
      const left = records ? openRecords(records, key, this.#batch, group, this.#results) : group;
      for (index of left) {
        if (!this.#matters(index)) break;
        await this.#openRow(key, index);
      }
    } catch (error) {
      this.#failure = { index, error };
    } finally {
      key?.dataKey.release();
    }
  }

  #fetchKey(index: number): Promise<WrappedDataKey> {
    this.#batch.prepareToWait();
    return this.#cache.take(this.#batch.row(index));
  }

  async #openRow(likelyKey: WrappedDataKey, index: number): Promise<void> {
    const batch = this.#batch;
    const { memory, offsets } = this.#results;
    const isLikely = startsWithHeader(batch.row(index), likelyKey.keyPart);
    const { dataKey, keyPart } = isLikely ? likelyKey : await this.#fetchKey(index);
    try {
      const headerEnd = keyPart.length + NUMBER_BYTES;
      const output = memory.subarray(offsets[index], offsets[index + 1]);
      if (openedLength(batch.lengths[index] - headerEnd) !== output.length) {
        throw new IllegalArgumentException("The input was changed while it was in use");
      }
      const body = new Body("open", dataKey, batch.row(index), headerEnd, batch.aad(index));
      await runRow(batch, index, headerEnd, body, output);
    } finally {
      if (!isLikely) dataKey.release();
    }
  }

  async #wipeRows(count: number): Promise<void> {
    const { memory, offsets } = this.#results;
    const end = offsets[count];
    for (let at = 0; at < end; at += STAGE_BYTES) {
      if (at > 0 && this.#batch.isTurnOver) await this.#batch.pause();
      wipe(memory.subarray(at, Math.min(end, at + STAGE_BYTES)));
    }
  }
}
