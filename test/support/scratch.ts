import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";

let root: string | undefined;
afterAll(() => root && rmSync(root, { recursive: true, force: true }));

/** A new empty folder, removed when the test file ends. */
export function scratchFolder() {
  root ??= mkdtempSync(join(tmpdir(), "keytier-test-"));
  return mkdtempSync(join(root, "t-"));
}
