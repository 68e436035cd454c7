// Gets the peers, on first use. None is a dependency of the package. A peer that can't be had is
// named, and its cells say "not run".
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";

const bench = resolve(import.meta.dirname, "..");
const nodePrefix = resolve(process.execPath, "../..");

export const cacheFolder = resolve(bench, "../.cache/bench");
export const nodeHeaders = join(nodePrefix, "include/node");

/** What `get` gives, or `undefined` and a warning. */
export function optional(name, get) {
  try {
    return get();
  } catch (error) {
    console.warn(`Running without ${name}: ${error.message.split("\n")[0]}`);
    return undefined;
  }
}

/** A module from a package in bench/package.json. */
export function npmPeer(name, file = "") {
  return optional(name, () => {
    if (!existsSync(join(bench, "node_modules", name))) {
      // pkcs11js compiles as it installs, and would otherwise download Node's headers.
      const env = { ...process.env, npm_config_nodedir: nodePrefix };
      const flags = ["--no-audit", "--no-fund", "--no-package-lock", "--loglevel=error"];
      execFileSync("npm", ["install", "--prefix", bench, ...flags], { env, stdio: "inherit" });
    }
    return createRequire(import.meta.url)(name + file);
  });
}

/** The binary of another major version of Node. */
export function otherNode(major) {
  const script = resolve(bench, "../scripts/fetch-node.js");
  return optional(`Node ${major}`, () =>
    execFileSync(process.execPath, [script, String(major)], { encoding: "utf8" }).trim(),
  );
}
