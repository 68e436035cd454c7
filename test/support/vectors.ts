import { readFileSync } from "node:fs";
import { join } from "node:path";

const folder = process.env.KEYTIER_VECTORS;

/** The published vectors are not part of the project: `describe.skipIf(!haveVectors)`. */
export const haveVectors = Boolean(folder);

/** The cases of one file in KEYTIER_VECTORS. Call it inside a test. */
export function vectors(name: string) {
  const { cases } = JSON.parse(readFileSync(join(folder!, `${name}.json`), "utf8"));
  if (cases.length === 0) throw new Error(`${name}.json has no cases`);
  return cases;
}
