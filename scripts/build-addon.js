// Builds the addon for another CPU, or with sanitizers, and prints where it is. It leaves build/
// alone, where a foreign binary would be loaded in place of the right one.
//
//   node scripts/build-addon.js [--arch x64|arm64] [--sanitize address,undefined|thread] [--out DIR]
//
// A foreign architecture needs its GNU toolchain, such as Debian's g++-aarch64-linux-gnu. Node must
// preload the runtime of a sanitizer: LD_PRELOAD=$(c++ -print-file-name=libasan.so), or libtsan.so.
import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync } from "node:fs";
import { createRequire } from "node:module";
import { availableParallelism } from "node:os";
import { dirname, join, resolve } from "node:path";
import { parseArgs } from "node:util";

const PROCESSORS = { x64: "x86_64", arm64: "aarch64" };
const SANITIZERS = ["address", "undefined", "thread"];

function fail(message) {
  console.error(message);
  process.exit(1);
}

/** Shows CMake's output only if it fails. */
function cmake(...args) {
  try {
    execFileSync("cmake", args, { encoding: "utf8", stdio: "pipe", maxBuffer: Infinity });
  } catch (error) {
    fail(`${error.stdout ?? ""}${error.message}`);
  }
}

const { arch, sanitize, out } = parseArgs({
  options: {
    arch: { type: "string", default: process.arch },
    sanitize: { type: "string", default: "" },
    out: { type: "string" },
  },
}).values;
const sanitizers = sanitize.split(",").filter(Boolean);
if (!Object.hasOwn(PROCESSORS, arch)) fail(`--arch takes x64 or arm64, not "${arch}"`);
if (!sanitizers.every((name) => SANITIZERS.includes(name))) {
  fail(`--sanitize takes ${SANITIZERS.join(", ")}, with commas; not "${sanitize}"`);
}

const root = resolve(import.meta.dirname, "..");
const folder = join(root, ".cache/addon", [arch, ...sanitizers].join("-"));
const settings = {
  CMAKE_BUILD_TYPE: "Release",
  CMAKE_JS_INC: dirname(createRequire(import.meta.url).resolve("node-addon-api")),
  KEYTIER_SANITIZE: sanitizers.join(","),
  ...(arch !== process.arch && {
    CMAKE_SYSTEM_NAME: "Linux",
    CMAKE_SYSTEM_PROCESSOR: PROCESSORS[arch],
    CMAKE_CXX_COMPILER: `${PROCESSORS[arch]}-linux-gnu-g++`,
  }),
};
const definitions = Object.entries(settings).map(([name, value]) => `-D${name}=${value}`);
cmake("-S", root, "-B", folder, ...definitions);
cmake("--build", folder, "--parallel", String(availableParallelism()));

const built = join(folder, "keytier.node");
const binary = out === undefined ? built : resolve(out, "keytier.node");
if (binary !== built) {
  mkdirSync(dirname(binary), { recursive: true });
  copyFileSync(built, binary);
}
console.log(binary);
