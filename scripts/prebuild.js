// Builds the binaries that ship, into prebuilds/, with prebuildify over cmake-js.
//
//   node scripts/prebuild.js          linux-x64 and linux-arm64; run by `npm pack`
//   node scripts/prebuild.js --host   this machine's alone, if it can; run by an install from git
import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import prebuildify from "prebuildify";
import { root } from "./run.js";

async function prebuild(arch) {
  // prebuildify takes the binary out of build/Release, so each build gets a folder of its own.
  const cwd = join(root, ".cache/prebuild", arch);
  mkdirSync(cwd, { recursive: true });
  rmSync(join(root, "prebuilds", `${process.platform}-${arch}`), { recursive: true, force: true });
  const nodeGyp = join(root, "scripts/cmake-js-for-prebuildify.js");
  const options = { name: "keytier", napi: true, tagLibc: true, targets: [process.versions.node] };
  await promisify(prebuildify)({ ...options, arch, cwd, out: root, nodeGyp });
}

if (process.argv.includes("--host")) {
  await prebuild(process.arch).catch(() => {
    console.error("The addon was not built, so keytier will run on its software tier.");
  });
} else {
  if (process.platform !== "linux") throw new Error("The package's binaries are built on Linux");
  for (const arch of ["x64", "arm64"]) await prebuild(arch);
}
