import type { ServiceRow } from "./row.js";

export function digestServices(): ServiceRow[] {
  return [];
}
