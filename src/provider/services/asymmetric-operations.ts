import type { ServiceRow } from "./row.js";

export function asymmetricOperationServices(): ServiceRow[] {
  return [];
}
