import { rowsOf } from "../harness/outcomes.js";
import { measure as outcomes } from "../large-file.js";

export async function* measure() {
  yield* rowsOf("large-file", await outcomes());
}
