import { execFileSync } from "node:child_process";
import { copyFileSync, cpSync, mkdirSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { scratchFolder } from "./scratch.js";

export const ROOT = resolve(import.meta.dirname, "../..");
export const BUILT_ADDON = join(ROOT, "build/Release/keytier.node");

/** The object file that the build made of a file in native/. */
export const objectOf = (source: string) =>
  join(ROOT, "build/CMakeFiles/keytier.dir/native", `${source}.o`);

/** Runs one of scripts/ and gives what it printed. */
export function runScript(name: string, ...args: string[]) {
  const script = join(ROOT, "scripts", name);
  return execFileSync(process.execPath, [script, ...args], {
    encoding: "utf8",
    stdio: "pipe",
  }).trim();
}

/** A copy of the built package whose addon is `binary`, or is missing. Gives its entry point. */
export function packageWith(binary?: string, arch: string = process.arch) {
  const folder = scratchFolder();
  copyFileSync(join(ROOT, "package.json"), join(folder, "package.json"));
  cpSync(join(ROOT, "dist"), join(folder, "dist"), { recursive: true });
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
  if (binary !== undefined) {
    const prebuilds = join(folder, "prebuilds", `linux-${arch}`);
    mkdirSync(prebuilds, { recursive: true });
    copyFileSync(binary, join(prebuilds, "keytier.node"));
  }
  return join(folder, "dist/index.js");
}
