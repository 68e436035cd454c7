// Covers the AES-NI kernel as it was built, its key schedule, and GCM's tag check. Valgrind can't
// run VAES, and ARMv8 is another build: those kernels share the source but not this evidence. Nor
// can it see an instruction whose own time depends on its operands.
import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { objectOf, ROOT } from "../support/addon.js";
import { haveCommand } from "../support/needs.js";
import { scratchFolder } from "../support/scratch.js";

const FLAGS = ["-std=c++20", "-O3", "-I", join(ROOT, "native")];
// The one secret that may be known: whether a tag matched.
const DECLASSIFY = [
  "-include",
  "valgrind/memcheck.h",
  "-DKEYTIER_DECLASSIFY(value)=VALGRIND_MAKE_MEM_DEFINED(&(value), sizeof(value))",
];

describe.skipIf(process.arch !== "x64" || !haveCommand("valgrind"))("under valgrind", () => {
  const source = readFileSync(join(ROOT, "native/cpu/aes_key.cc"), "utf8");
  let driver: string;
  let asWritten: string;

  function build(aesKeySource: string) {
    const program = join(scratchFolder(), "constant-time");
    writeFileSync(`${program}.cc`, aesKeySource);
    const objects = [driver, objectOf("cpu/x64/aesni.cc")];
    execFileSync("c++", [...FLAGS, ...DECLASSIFY, `${program}.cc`, ...objects, "-o", program]);
    return program;
  }

  const memcheck = (...command: string[]) =>
    spawnSync("valgrind", ["--quiet", "--error-exitcode=99", ...command], { encoding: "utf8" });

  beforeAll(() => {
    driver = join(scratchFolder(), "driver.o");
    const file = join(import.meta.dirname, "constant_time.cc");
    execFileSync("c++", [...FLAGS, "-c", file, "-o", driver]);
    asWritten = build(source);
  });

  test("no branch or address depends on a key, a text or a tag", () => {
    expect(memcheck(asWritten)).toMatchObject({ status: 0, stdout: "done\n", stderr: "" });
  });

  test("a planted table look-up is caught", () => {
    const { status, stderr } = memcheck(asWritten, "--plant-index");
    expect(stderr).toContain("Use of uninitialised value");
    expect(status).toBe(99);
  });

  test("a planted tag check that stops at the first difference is caught", () => {
    const planted = source.replace(
      "EqualInConstantTime(given, expected)",
      "std::mismatch(given, given + 16, expected).first == given + 16",
    );
    expect(planted).not.toBe(source);
    const { status, stderr } = memcheck(build(planted));
    expect(stderr).toMatch(/Conditional jump.*\n.*AesKey::Open/);
    expect(status).toBe(99);
  });
});
