// Runs every linter on all the code, and the type checker on the source. With --fix, formats.
// clang-tidy reads the compile commands of `npm run build`.
import { spawn } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join, resolve } from "node:path";
import { outputOf, root, run } from "./run.js";

const tool = (name) => join(root, "node_modules/.bin", name);
const listed = outputOf("git", ["ls-files", "-co", "--exclude-standard", "*.c", "*.cc", "*.h"]);
const nativeFiles = listed.split("\n").filter((file) => file && existsSync(join(root, file)));

if (process.argv.includes("--fix")) {
  run(tool("prettier"), ["--write", "--log-level", "warn", "."]);
  run("clang-format", ["-i", ...nativeFiles]);
  process.exit();
}

const built = JSON.parse(readFileSync(join(root, "build/compile_commands.json"), "utf8"));

/** The addon's own flags for its files. Tests, benchmarks and the other CPU's kernels get these. */
function tidyArguments(file) {
  if (built.some((entry) => entry.file === join(root, file))) return ["-p", "build", file];
  const headers = [resolve(process.execPath, "../../include/node"), "/usr/include/p11-kit-1"];
  const flags = [file.endsWith(".c") ? "-std=gnu17" : "-std=c++20", "-Inative"];
  if (file.includes("/arm64/")) flags.push("--target=aarch64-linux-gnu", "-march=armv8-a+crypto");
  else if (process.arch === "x64") flags.push("-march=icelake-server");
  return [file, "--", ...flags, ...headers.flatMap((folder) => ["-isystem", folder])];
}

const checks = [
  ["ESLint", tool("eslint"), ["--max-warnings", "0", "."]],
  ["tsc", "npm", ["run", "--silent", "typecheck"]],
  ["Prettier", tool("prettier"), ["--check", "--log-level", "warn", "."]],
  ["clang-format", "clang-format", ["--dry-run", "-Werror", ...nativeFiles]],
  ...nativeFiles
    .filter((file) => !file.endsWith(".h") && (process.arch === "x64" || !file.includes("/x64/")))
    .map((file) => [`clang-tidy ${file}`, "clang-tidy", ["--quiet", ...tidyArguments(file)]]),
];

function check([name, command, args]) {
  return new Promise((done) => {
    let output = "";
    const child = spawn(command, args, { cwd: root, stdio: ["ignore", "pipe", "pipe"] });
    for (const stream of [child.stdout, child.stderr])
      stream.on("data", (data) => (output += data));
    child.on("error", (error) => (output += error.message));
    child.on("close", (status) => {
      if (status !== 0) console.error(`${name} failed:\n${output}`);
      done(status === 0);
    });
  });
}

const queue = checks.values();
let failed = 0;
await Promise.all(
  Array.from({ length: availableParallelism() }, async () => {
    for (const next of queue) if (!(await check(next))) failed++;
  }),
);
console.log(`Lint: ${checks.length - failed} of ${checks.length} checks are clean`);
process.exit(failed === 0 ? 0 : 1);
