import type { ServiceRow } from "./row.js";

export function cipherServices(): ServiceRow[] {
  return [];
}
