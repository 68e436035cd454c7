import { spawnSync } from "node:child_process";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { have } from "./needs.js";

const folder = resolve(import.meta.dirname, "../peers");

function load(name: string) {
  try {
    return createRequire(resolve(folder, "package.json"))(name);
  } catch {
    return undefined;
  }
}

/** A package of test/peers/package.json, installed on first use. `undefined` if it can't be. */
export function peer(name: string) {
  if (load(name) === undefined) {
    // An addon compiles as it installs, and would otherwise download Node's headers.
    const env = { ...process.env, npm_config_nodedir: resolve(process.execPath, "../..") };
    const flags = ["--no-audit", "--no-fund", "--no-package-lock"];
    spawnSync("npm", ["install", "--prefix", folder, ...flags], { env, stdio: "ignore" });
  }
  return have(name, load(name)) ? load(name) : undefined;
}
