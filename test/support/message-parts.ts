import fc from "fast-check";
import { seededBytes } from "./bytes.js";

const length = fc.oneof(
  { weight: 12, arbitrary: fc.nat(300) },
  { weight: 12, arbitrary: fc.constantFrom(0, 15, 16, 17, 32, 63, 64, 65, 128) },
  { weight: 1, arbitrary: fc.constant(140_001) },
);

/** Parts of a message: mostly around the block sizes, and some long enough to leave the loop. */
export const messageParts = fc.tuple(fc.nat(), length).map((args) => seededBytes(...args));
