import fc from "fast-check";
import { describe, expect, it } from "vitest";
import {
  AlgorithmParameters,
  IOException,
  IvParameterSpec,
  PBEParameterSpec,
} from "../../src/index.js";
import { SEED, seededBytes } from "../support/bytes.js";

const numRuns = 2000 * Number(process.env.KEYTIER_FUZZ_SCALE ?? 1);

function decode(algorithm: string, encoded: Uint8Array) {
  const parameters = AlgorithmParameters.getInstance(algorithm);
  parameters.init(encoded);
  return parameters;
}

describe.each(["PBEWithSHA1AndDESede", "PBEWithHmacSHA256AndAES_256"])("%s", (algorithm) => {
  it("reads damaged parameters within its limits, or throws IOException", () => {
    const sample = AlgorithmParameters.getInstance(algorithm);
    const iv = new IvParameterSpec(seededBytes("iv", 16));
    sample.init(new PBEParameterSpec(seededBytes("salt", 8), 600_000, iv));
    // Mostly a change in place, which keeps the lengths right and so reaches the deeper fields.
    const edit = fc.tuple(fc.nat(), fc.constantFrom(1, 1, 1, 0, 3), fc.nat(255));
    const property = fc.property(fc.array(edit, { minLength: 1, maxLength: 3 }), (edits) => {
      const bytes = [...sample.getEncoded()];
      for (const [at, removed, byte] of edits) bytes.splice(at % bytes.length, removed, byte);
      let parameters: AlgorithmParameters;
      try {
        parameters = decode(algorithm, Buffer.from(bytes));
      } catch (error) {
        return void expect(error).toBeInstanceOf(IOException);
      }
      const count = parameters.getParameterSpec(PBEParameterSpec).getIterationCount();
      expect(count >= 1 && count <= 10_000_000).toBe(true);
      const encoded = parameters.getEncoded();
      expect(decode(algorithm, encoded).getEncoded()).toEqual(encoded);
    });
    fc.assert(property, { seed: SEED, numRuns });
  });
});
