import { rowsOf } from "../harness/outcomes.js";
import { measure as outcomes } from "../latency.js";

export async function* measure() {
  yield* rowsOf("latency", await outcomes());
}
