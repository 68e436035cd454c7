import fc from "fast-check";
import { SEED } from "./bytes.js";

/** The settings of a fuzz test that makes `runs` runs in the quick pass. */
export const fuzzing = (runs: number) => ({
  seed: SEED,
  numRuns: Math.ceil(runs * Number(process.env.KEYTIER_FUZZ_SCALE ?? 1)),
});

/** Copies of a valid sample with bytes changed, added, removed or cut off; never the sample itself. */
export function damaged(sample: Buffer) {
  const edit = fc.record({
    at: fc.nat(sample.length),
    remove: fc.oneof(
      { arbitrary: fc.nat(2), weight: 6 },
      { arbitrary: fc.nat(sample.length), weight: 1 },
    ),
    insert: fc.uint8Array({ maxLength: 2 }),
  });
  return fc
    .array(edit, { minLength: 1, maxLength: 3 })
    .map((edits) =>
      edits.reduce<Buffer>(
        (bytes, { at, remove, insert }) =>
          Buffer.concat([bytes.subarray(0, at), insert, bytes.subarray(at + remove)]),
        sample,
      ),
    )
    .filter((bytes) => !bytes.equals(sample));
}
