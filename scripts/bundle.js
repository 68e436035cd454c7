// Bundles src/ into dist/. Node loads a few large modules many times faster than many small ones.
import { existsSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { build } from "esbuild";
import { buildParts } from "./parts.js";

const INDEX = resolve("src/index.js");

const options = {
  outdir: "dist",
  bundle: true,
  packages: "external",
  format: "esm",
  platform: "node",
  target: "node20.19",
  logLevel: "warning",
  // The global is a getter, and calling it shows in a small message's time.
  banner: { js: "const { Buffer } = globalThis;" },
};

/** Leaves imports of the public API to dist/index.js, so that there is one copy of the library. */
const onPublicApi = {
  name: "on-public-api",
  setup: ({ onResolve }) =>
    onResolve({ filter: /index\.js$/ }, ({ resolveDir, path }) =>
      resolve(resolveDir, path) === INDEX ? { path: "./index.js", external: true } : undefined,
    ),
};

/** One other character, even in a comment, makes V8 keep and scan a whole file at twice the size. */
const asAscii = (code) =>
  code.replace(/[^\0-~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);

for (const file of existsSync("dist") ? readdirSync("dist") : []) {
  if (/\.js$|^part-/.test(file)) rmSync(`dist/${file}`);
}
const [library] = await Promise.all([
  buildParts(options),
  build({
    ...options,
    entryPoints: { helix: "src/helix/index.ts", cli: "src/cli/main.ts" },
    plugins: [onPublicApi],
  }),
]);
for (const [file, code] of library) writeFileSync(`dist/${file}`, asAscii(code));
