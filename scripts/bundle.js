// Bundles src/ into dist/. Node loads a few large modules many times faster than many small ones.
import { existsSync, readdirSync, rmSync } from "node:fs";
import { resolve } from "node:path";
import { build } from "esbuild";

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

/** Leaves imports of the public API to dist/index.js, so that they don't split it into chunks. */
const onPublicApi = {
  name: "on-public-api",
  setup: ({ onResolve }) =>
    onResolve({ filter: /index\.js$/ }, ({ resolveDir, path }) =>
      resolve(resolveDir, path) === INDEX ? { path: "./index.js", external: true } : undefined,
    ),
};

for (const file of existsSync("dist") ? readdirSync("dist") : []) {
  if (file.endsWith(".js")) rmSync(`dist/${file}`);
}
await Promise.all([
  build({ ...options, entryPoints: { index: "src/index.ts" }, splitting: true }),
  build({
    ...options,
    entryPoints: { helix: "src/helix/index.ts", cli: "src/cli/main.ts" },
    plugins: [onPublicApi],
  }),
]);
