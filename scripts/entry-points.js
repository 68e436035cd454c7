// Writes the small files that make `import` and `require` give the same library, with the same
// types. The library is CommonJS, which both can load, and so is the one set of declarations.
import { mkdirSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

/** For each entry point, its source file and the expression that gives its exports. */
const ENTRIES = {
  index: ["index", 'require("./core.cjs").exportsOf("core", "index.ts")'],
  node: ["node/index", 'require("./core.cjs").exportsOf("node", "node/index.ts")'],
  helix: ["helix/index", 'require("./helix-provider.cjs")'],
};

async function namesExportedBy(source) {
  const { metafile } = await build({
    entryPoints: [`src/${source}.ts`],
    bundle: true,
    packages: "external",
    format: "esm",
    logLevel: "error",
    write: false,
    metafile: true,
  });
  return Object.values(metafile.outputs)[0].exports;
}

mkdirSync("dist/types", { recursive: true });
writeFileSync("dist/types/package.json", '{ "type": "commonjs" }\n');
for (const [name, [source, exports]] of Object.entries(ENTRIES)) {
  const names = await namesExportedBy(source);
  // Node would search the whole of a required file for names, if it were exported directly.
  writeFileSync(`dist/${name}.cjs`, `const library = ${exports};\nmodule.exports = library;\n`);
  // A bundler would rename each class whose name a constant here shared, and so change error.name.
  const constants = names.map((name) => `  ${name}: $${name},\n`).join("");
  const aliases = names.map((name) => `$${name} as ${name}`).join(", ");
  writeFileSync(
    `dist/${name}.js`,
    `import library from "./${name}.cjs";\nconst {\n${constants}} = library;\nexport { ${aliases} };\n`,
  );
  for (const extension of ["d.ts", "d.cts"]) {
    writeFileSync(`dist/${name}.${extension}`, `export * from "./types/${source}.js";\n`);
  }
}
