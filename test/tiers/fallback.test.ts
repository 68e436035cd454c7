import { execFileSync } from "node:child_process";
import { cpSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, it } from "vitest";
import { scratchFolder } from "../support/scratch.js";

it("publishes a fallback, with its reason, unless the tier was ruled out on purpose", () => {
  const withoutAddon = scratchFolder();
  for (const name of ["dist", "package.json"])
    cpSync(name, join(withoutAddon, name), { recursive: true });
  symlinkSync(resolve("node_modules"), join(withoutAddon, "node_modules"));
  const program = `
    const { Cipher, SecretKeySpec } = require("./dist/index.js");
    const events = [];
    diagnostics_channel.subscribe("keytier:fallback", (event) => events.push(event));
    Cipher.getInstance("AES/GCM/NoPadding").init(1, new SecretKeySpec(Buffer.alloc(16), "AES"));
    console.log(JSON.stringify(events));`;
  const eventsWith = (tiers: string) => {
    const options = { cwd: withoutAddon, env: { ...process.env, KEYTIER_TIERS: tiers } };
    return JSON.parse(execFileSync(process.execPath, ["-e", program], options).toString());
  };
  expect(eventsWith("")).toEqual([
    {
      algorithm: "AES-GCM",
      wanted: "cpu",
      tier: "software",
      reason: expect.stringContaining("did not load"),
    },
  ]);
  expect(eventsWith("software")).toEqual([]);
});
