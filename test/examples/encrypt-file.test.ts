import { createHash } from "node:crypto";
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { diagnostics } from "../../src/index.js";
import { seededBytes } from "../support/bytes.js";
import { inProject, node } from "../support/child.js";
import { scratchFolder } from "../support/scratch.js";

const example = inProject("examples/encrypt-file.js");

it("encrypts the user's file, says where that ran, and cleans up", async () => {
  const [INIT_CWD, TMPDIR] = [scratchFolder(), scratchFolder()];
  const content = seededBytes("file", 300_000);
  writeFileSync(join(INIT_CWD, "my file"), content);
  const { status, stdout } = await node([example, "my file"], { env: { INIT_CWD, TMPDIR } });
  expect(status).toBe(0);
  expect(stdout).toContain(createHash("sha256").update(content).digest("hex").slice(0, 16));
  expect(stdout).toMatch(new RegExp(`kernel +${diagnostics().kernel ?? "none"}`));
  expect(readdirSync(TMPDIR)).toEqual([]);
});

it("names a file that is missing", async () => {
  const { status, stderr } = await node([example, "/no/such/file"]);
  expect([status, stderr]).toEqual([1, "There is no file /no/such/file\n"]);
});
