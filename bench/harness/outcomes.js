import { targetCell } from "./figures.js";

/** The rows of a benchmark that can also run alone, and gives `{ work, result, target, met }`. */
export function* rowsOf(table, outcomes) {
  for (const { work, result, target, met } of outcomes) {
    yield [table, { Work: work, Result: result, Target: target ? targetCell(target, met) : "" }];
  }
}
