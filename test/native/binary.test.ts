import { execFileSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { BUILT_ADDON, ROOT } from "../support/addon.js";
import { haveCommand } from "../support/needs.js";
import { newerThanNodeNeeds, objectOf } from "./symbols.js";

const KERNELS =
  process.arch === "x64"
    ? { "x64/aesni": "kAesNi", "x64/vaes256": "kVaes256", "x64/vaes512": "kVaes512" }
    : { "arm64/armv8": "kArmV8" };

const run = (command: string, ...args: string[]) => execFileSync(command, args).toString();

describe.skipIf(!haveCommand("readelf") || !haveCommand("nm"))("the addon's binary", () => {
  test("needs no newer system than Node 20 does", () => {
    expect(newerThanNodeNeeds(BUILT_ADDON)).toEqual([]);
  });

  test("binds its symbols as it loads, so that a missing one can be caught", () => {
    expect(run("readelf", "--dynamic", BUILT_ADDON)).toMatch(/FLAGS.*NOW/);
  });

  // The linker could pick a shared function's AVX copy for the whole addon.
  test.each(Object.entries(KERNELS))("shares no code from %s with other files", (file, kernel) => {
    const object = objectOf(ROOT, `cpu/${file}.cc`);
    const symbols = run("nm", "--demangle", "--defined-only", "--extern-only", object);
    const names = [...symbols.matchAll(/^\w+ \w (?!DW\.ref\.)(.*)$/gm)].map(([, name]) => name);
    expect(names).toEqual([`keytier::cpu::${kernel}`]);
    expect(run("readelf", "--wide", "--sections", object)).not.toContain(".init_array");
  });
});
