import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

/**
 * Whether a test can run: `describe.skipIf(!have("SoftHSM", found))`. A missing tool skips the
 * test, visibly, on a laptop, and is an error under CI=true.
 */
export function have(what: string, present: unknown): boolean {
  if (present) return true;
  if (process.env.CI === "true") throw new Error(`CI needs ${what}, which is missing`);
  console.warn(`Skipping the tests that need ${what}`);
  return false;
}

export function haveCommand(command: string): boolean {
  const folders = (process.env.PATH ?? "").split(delimiter);
  return have(
    command,
    folders.some((folder) => existsSync(join(folder, command))),
  );
}
