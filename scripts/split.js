// Splits the library into a core, dist/core.cjs, and parts that load synchronously on first use.
//
// Importing a package costs mostly the parsing of its code, and ES modules can put that off only
// for async callers. So the sources import each other as usual, and the split is made here:
//
// - The core and each part are bundled apart, as CommonJS. An import that crosses from one to
//   another is replaced by a stub, which goes through the object in scripts/linker.js.
// - A part exports one function. The function is called with the linker, and registers there what
//   the part's source files export. So a part always joins the core that asked for it, even after a
//   test runner has emptied the cache of modules.
// - A stub for a file of the core reads its exports from the linker at once.
// - A stub for a file of a part loads that part when one of its names is first read. So the core
//   must not read such a name while the package is being imported.
// - An ES module must export its values at once. So for a public function in a part, the core
//   exports one that calls it, and for a public class a proxy. The library uses the class itself.
import { basename, relative, resolve } from "node:path";
import { build } from "esbuild";
import { CORE, partOf, PARTS } from "./parts.js";
import { exportedValues, ts } from "./public-api.js";

const SOURCE = resolve("src");
const quote = JSON.stringify;

/** Names a source file as this script does: by its path under src/, such as `util/lazy.ts`. */
function sourceFile(folder, path) {
  return relative(SOURCE, resolve(folder, path)).replaceAll("\\", "/").replace(/\.js$/, ".ts");
}

/** The declarations that `keytier` exports from parts, by their source file. */
const LAZY_EXPORTS = new Map();
for (const node of exportedValues()) {
  const file = sourceFile(".", node.getSourceFile().fileName);
  if (partOf(file) !== CORE) LAZY_EXPORTS.set(file, [...(LAZY_EXPORTS.get(file) ?? []), node]);
}

/** The code with which the core exports a declaration of `file`, and loads no part. */
function lazyExport(node, file) {
  const name = node.name.text;
  const address = [partOf(file), file, name].map((text) => quote(text));
  if (ts.isClassDeclaration(node)) return `export const ${name} = linker.exportClass(${address});`;
  if (!ts.isFunctionDeclaration(node)) throw new Error(`${name} must be defined in the core`);
  const end = node.parameters.findIndex((each) => each.initializer ?? each.dotDotDotToken);
  const length = end === -1 ? node.parameters.length : end;
  return `export const ${name} = linker.exportFunction(${address}, ${length});`;
}

/** Maps each source file of the library to the names that it exports. */
async function listExports(options) {
  const dryRun = {
    ...options,
    packages: "external",
    format: "esm",
    plugins: [],
    logLevel: "error",
    sourcemap: false,
    write: false,
    metafile: true,
  };
  const library = await build({ ...dryRun, entryPoints: ["src/index.ts", "src/node/index.ts"] });
  const entryPoints = Object.keys(library.metafile.inputs);
  const { metafile } = await build({ ...dryRun, entryPoints, bundle: false });
  // Only a bundle knows the names behind an `export *`, so those of the entry points come last.
  const outputs = [metafile, library.metafile].flatMap(({ outputs }) => Object.values(outputs));
  return new Map(outputs.map((output) => [sourceFile(".", output.entryPoint), output.exports]));
}

/** The code that imports `files`, and registers their exports with the linker as `part`. */
function registration(part, files, exportsOf) {
  const imports = files.map((file, i) => `import * as module${i} from ${quote(`./${file}`)};`);
  // An object of a new shape is slow to make, so each is made only for a file that is asked for.
  const entries = files.map((file, i) => {
    const fields = exportsOf.get(file).map((name) => `${name}: module${i}.${name}`);
    return `${quote(file)}: () => ({ ${fields} })`;
  });
  return `${imports.join("\n")}\nlinker.parts[${quote(part)}] = { __proto__: null, ${entries} };`;
}

/** An esbuild plugin that leaves out each file outside `part`, and adds the file to `stubbed`. */
function stubOtherParts(part, exportsOf, stubbed) {
  return {
    name: "stub-other-parts",
    setup({ onResolve, onLoad }) {
      onResolve({ filter: /\.[jt]s$/ }, ({ resolveDir, path, importer }) => {
        if (!path.startsWith(".")) return undefined;
        const file = sourceFile(resolveDir, path);
        if (partOf(file) === part) return undefined;
        if (part === CORE && basename(importer) === "index.ts" && LAZY_EXPORTS.has(file)) {
          return { namespace: "lazy", path: file.replace(/\.ts$/, "") };
        }
        stubbed.add(file);
        return partOf(file) === CORE
          ? { namespace: CORE, path: file.replace(/\.ts$/, "") }
          : { external: true, path: `${partOf(file)}:${file}` };
      });
      onLoad({ namespace: "lazy", filter: /./ }, ({ path }) => {
        const file = `${path}.ts`;
        const exports = LAZY_EXPORTS.get(file).map((node) => lazyExport(node, file));
        return { contents: exports.join("\n") };
      });
      onLoad({ namespace: CORE, filter: /./ }, ({ path }) => {
        const file = `${path}.ts`;
        const exports = `linker.exportsOf(${quote(CORE)}, ${quote(file)})`;
        return { contents: `export const { ${exportsOf.get(file)} } = ${exports};` };
      });
    },
  };
}

/** esbuild has left each import of another part's file as a `require("part:file")`. */
const withStandIns = (code) =>
  code
    .replace(/__toESM\((require\("[\w-]+:[^"]+\.ts"\))(, 1)?\)/g, "$1")
    .replace(/require\("([\w-]+):([^"]+\.ts)"\)/g, 'linker.standIn("$1", "$2")')
    .replace(/^var (?=\w+ = linker\.standIn)/gm, "const ");

/** Builds the core and the parts with these options of esbuild's, and gives its output files. */
export async function buildParts(options) {
  const exportsOf = await listExports(options);
  const stubbed = new Set();

  // Text is added as a banner and a footer, because esbuild counts those in the source map.
  async function bundle(part, { outfile, files, before, after, inject }) {
    const { outputFiles } = await build({
      ...options,
      outfile: `${options.outdir}/${outfile}`,
      stdin: { contents: registration(part, files, exportsOf), resolveDir: SOURCE },
      plugins: [stubOtherParts(part, exportsOf, stubbed), ...options.plugins],
      banner: { js: `${before}\n${options.banner.js}` },
      footer: { js: after },
      inject,
      supported: { "dynamic-import": false },
      outdir: undefined,
      write: false,
    });
    return outputFiles.map(({ path, text }) => ({ path, text: withStandIns(text) }));
  }

  function bundlePart(part) {
    return bundle(part, {
      outfile: `part-${part}.cjs`,
      files: [...exportsOf.keys()].filter((file) => partOf(file) === part),
      // The parentheses tell V8 to compile the function at once, and not to parse it twice.
      before: 'module.exports = (function (linker) {\n"use strict";',
      after: "});",
    });
  }

  // The core comes last, because it registers only those of its files that a part imports.
  const parts = await Promise.all(Object.keys(PARTS).map(bundlePart));
  const imported = [...stubbed].filter((file) => partOf(file) === CORE).sort();
  // Each file is named in a plain `require`, so that a program's own bundler takes it along.
  const requires = Object.keys(PARTS).map(
    (part) => `linker.files[${quote(part)}] = () => require("./part-${part}.cjs");\n`,
  );
  const core = await bundle(CORE, {
    outfile: "core.cjs",
    files: [...new Set(["index.ts", "errors.ts", ...imported])],
    inject: [resolve("scripts/linker.js")],
    before: '"use strict";',
    after: `${requires.join("")}module.exports = linker;`,
  });
  return [...core, ...parts.flat()];
}
