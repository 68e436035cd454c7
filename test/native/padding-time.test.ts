// The padding checks are TypeScript, so this runs Node itself under valgrind. It covers the machine
// code that V8's optimizer makes of them. It says nothing of V8's interpreter, which runs them
// first and tests each sum for overflow, nor of what a caller does with the verdict.
import { execFileSync } from "node:child_process";
import { join, resolve } from "node:path";
import { buildSync } from "esbuild";
import { describe, expect, it } from "vitest";
import { ROOT } from "../support/addon.js";
import { haveCommand } from "../support/needs.js";
import { scratchFolder } from "../support/scratch.js";

const PROGRAM = `
  const { conceal, countErrors } = require("./memcheck.node");
  const { paddingNamed } = require("./paddings.cjs");
  const planted = {
    measure(data, size) {
      for (let i = 1; i <= data[size - 1]; i++) if (data[size - i] !== data[size - 1]) return -1;
      return data[size - 1];
    },
  };
  const found = {};
  for (const name of ["PKCS5Padding", "ISO10126Padding", "ZeroPadding", "planted"]) {
    const { measure } = name === "planted" ? planted : paddingNamed(name);
    const block = Buffer.allocUnsafeSlow(16);
    %PrepareFunctionForOptimization(measure);
    for (const byte of [0, 3, 16, 200]) measure(block.fill(byte), 16);
    %OptimizeFunctionOnNextCall(measure);
    measure(block.fill(3), 16);
    const verdict = new Int32Array(1);
    const check = new Function("measure", "block", "verdict", "verdict[0] = measure(block, 16) | 0; //" + name);
    %PrepareFunctionForOptimization(check);
    check(measure, block, verdict);
    %OptimizeFunctionOnNextCall(check);
    check(measure, block, verdict);
    conceal(block);
    const before = countErrors();
    check(measure, block, verdict);
    found[name] = countErrors() - before;
  }
  console.log(JSON.stringify(found));`;

describe.skipIf(process.arch !== "x64" || !haveCommand("valgrind"))("under valgrind", () => {
  it("no branch or address in a padding check depends on the block, and a planted one is caught", () => {
    const cwd = scratchFolder();
    const headers = resolve(process.execPath, "../../include/node");
    const source = join(import.meta.dirname, "memcheck_addon.cc");
    execFileSync(
      "c++",
      ["-std=c++20", "-shared", "-fPIC", "-I", headers, source, "-o", "memcheck.node"],
      { cwd },
    );
    buildSync({
      entryPoints: [join(ROOT, "src/provider/cipher/paddings.ts")],
      outfile: join(cwd, "paddings.cjs"),
      bundle: true,
      platform: "node",
      logLevel: "error",
    });
    const valgrind = ["--error-limit=no", "--smc-check=all-non-file", "--log-file=valgrind.log"];
    const node = [process.execPath, "--allow-natives-syntax", "--single-threaded", "-e", PROGRAM];
    const { planted, ...ours } = JSON.parse(
      execFileSync("valgrind", [...valgrind, ...node], { cwd, encoding: "utf8" }),
    );
    expect(ours).toEqual({ PKCS5Padding: 0, ISO10126Padding: 0, ZeroPadding: 0 });
    expect(planted).toBeGreaterThan(0);
  });
});
