// Bundles src/ into dist/. Node loads a few large modules many times faster than many small ones.
import { existsSync, readdirSync, rmSync } from "node:fs";
import { build } from "esbuild";

const entries = { index: "src/index.ts", helix: "src/helix/index.ts", cli: "src/cli/main.ts" };

for (const file of existsSync("dist") ? readdirSync("dist") : []) {
  if (file.endsWith(".js")) rmSync(`dist/${file}`);
}
await build({
  entryPoints: Object.fromEntries(Object.entries(entries).filter(([, file]) => existsSync(file))),
  outdir: "dist",
  bundle: true,
  splitting: true,
  packages: "external",
  format: "esm",
  platform: "node",
  target: "node20.19",
  logLevel: "warning",
});
