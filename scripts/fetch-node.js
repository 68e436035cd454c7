// Fetches another Node for Linux from npm into .cache/, once, and prints where its binary is.
//
//   node scripts/fetch-node.js VERSION [--arch x64|arm64]
//
// VERSION is exact, or the start of one: 20.20.2, 24.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";

const { values, positionals } = parseArgs({
  options: { arch: { type: "string", default: process.arch } },
  allowPositionals: true,
});
const [version = ""] = positionals;
if (!/^\d+(\.\d+){0,2}$/.test(version) || !["x64", "arm64"].includes(values.arch)) {
  console.error("Usage: node scripts/fetch-node.js VERSION [--arch x64|arm64]");
  process.exit(1);
}

const cache = resolve(import.meta.dirname, "../.cache/node");
const folder = join(cache, `${version}-${values.arch}`);
const binary = join(folder, "bin/node");

if (!existsSync(binary)) {
  mkdirSync(cache, { recursive: true });
  // Unpacked aside and then renamed, so that an interrupted fetch is never taken for a whole one.
  const scratch = mkdtempSync(join(cache, "fetching-"));
  try {
    const options = { cwd: scratch, stdio: ["ignore", "ignore", "inherit"] };
    const name = `node-linux-${values.arch}@${version}`;
    execFileSync("npm", ["pack", name, "--pack-destination", scratch, "--loglevel=error"], options);
    execFileSync("tar", ["-xzf", readdirSync(scratch)[0]], options);
    if (!existsSync(binary)) renameSync(join(scratch, "package"), folder);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
console.log(binary);
