// Writes the small files that make `import` and `require` give the same library, with the same
// types. CommonJS declarations can be read from both sides, so the one set is marked as that.
import { writeFileSync } from "node:fs";

writeFileSync("dist/types/package.json", '{ "type": "commonjs" }\n');
for (const [name, types] of Object.entries({ index: "index", helix: "helix/index" })) {
  writeFileSync(`dist/${name}.cjs`, `module.exports = require("./${name}.js");\n`);
  for (const extension of ["d.ts", "d.cts"]) {
    writeFileSync(`dist/${name}.${extension}`, `export * from "./types/${types}.js";\n`);
  }
}
