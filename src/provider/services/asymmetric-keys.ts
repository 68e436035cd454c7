import type { ServiceRow } from "./row.js";

export function asymmetricKeyServices(): ServiceRow[] {
  return [];
}
