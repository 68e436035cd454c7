import fc from "fast-check";
import { expect, it } from "vitest";
import { HelixProvider } from "../../src/helix/index.js";
import { AlgorithmParameters, IOException } from "../../src/index.js";
import { hex, SEED } from "../support/bytes.js";

const numRuns = 1000 * Number(process.env.KEYTIER_FUZZ_SCALE ?? 1);
const field = `0410${"a5".repeat(16)}`;

const damaged = fc
  .tuple(fc.constantFrom(field, `3024${field}${field}`), fc.nat(38), fc.nat(255), fc.nat(2))
  .map(([valid, at, byte, removed]) => Buffer.from([...hex(valid)].toSpliced(at, removed, byte)));

it("Helix parameters either encode back to the same bytes, or are refused", () => {
  const provider = new HelixProvider();
  const property = fc.property(fc.oneof(damaged, fc.uint8Array({ maxLength: 40 })), (bytes) => {
    const parameters = AlgorithmParameters.getInstance("Helix", provider);
    try {
      parameters.init(bytes);
    } catch (error) {
      return void expect(error).toBeInstanceOf(IOException);
    }
    expect(parameters.getEncoded()).toEqual(Buffer.from(bytes));
  });
  fc.assert(property, { seed: SEED, numRuns });
});
