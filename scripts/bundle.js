// Bundles src/ into dist/. Node loads a few large modules many times faster than many small ones.
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { build } from "esbuild";
import { esbuildGuards } from "./argument-guards.js";
import { buildParts } from "./split.js";
import { buildVendored, outsideImports } from "./vendor.js";

/** All that these files export is in the public API. */
const PUBLIC = [resolve("src/index.js"), resolve("src/errors.js")];

const common = {
  outdir: "dist",
  bundle: true,
  format: "cjs",
  platform: "node",
  target: "node20.19",
  logLevel: "warning",
};
const guards = esbuildGuards();
const options = {
  ...common,
  sourcemap: true,
  plugins: [outsideImports, guards],
  // The global `Buffer` is a getter, and calling it would show in the time of a small message.
  banner: { js: "const { Buffer } = globalThis;" },
};

const strictCommonJs = {
  outExtension: { ".js": ".cjs" },
  banner: { js: `"use strict";\n${options.banner.js}` },
};

/** Leaves imports of the public API to dist/index.cjs, so that there is one copy of the library. */
const onPublicApi = (how) => ({
  name: "on-public-api",
  setup: ({ onResolve }) =>
    onResolve({ filter: /(index|errors)\.js$/ }, ({ resolveDir, path }) =>
      PUBLIC.includes(resolve(resolveDir, path)) ? { path: "./index.cjs", ...how } : undefined,
    ),
});

/**
 * Has the command load its dependencies with `require`. To import a built-in, Node reads all its
 * exports, which loads more of Node; and to import CommonJS, it first compiles a lexer.
 */
const requireExternals = {
  name: "require-externals",
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^(node:|commander$)/ }, ({ path }) => ({ namespace: "required", path }));
    onLoad({ namespace: "required", filter: /./ }, ({ path }) => ({
      contents: `module.exports = requireExternal(${JSON.stringify(path)});`,
    }));
  },
};
const REQUIRE_EXTERNAL =
  'const requireExternal = process.getBuiltinModule("node:module").createRequire(import.meta.url);';

/** A single character outside ASCII, even in a comment, doubles the size of a whole file in V8. */
const asAscii = (code) =>
  code.replace(/[^\0-~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);

/** esbuild keeps the doc comments of methods. Their lines stay, empty, so source maps still fit. */
const withoutDocComments = (code) =>
  code.replace(/^ *\/\*\*[^]*?\*\//gm, (comment) => comment.replace(/[^\n]/g, ""));

/** The names that the sources declare at their top level on a line that starts like this. */
function topLevelNames(pattern) {
  const files = readdirSync("src", { recursive: true }).filter((file) => file.endsWith(".ts"));
  const lines = files.flatMap((file) => readFileSync(`src/${file}`, "utf8").match(pattern) ?? []);
  return new Set(lines.flatMap((line) => line.match(/\w+/g)));
}

/**
 * esbuild declares every top-level name with `var`, and V8 folds only a `const` into optimized code.
 * This restores `const`, in the same number of columns, so that source maps still fit.
 */
function withConstants(code) {
  // esbuild adds a number to a name that two files share.
  const mayChange = (name) => variables.has(name) || variables.has(name.replace(/\d+$/, ""));
  const isConstant = (name) =>
    name.startsWith("import_") || (constants.has(name) && !mayChange(name));
  return code
    .replace(/^var (\w+) = /gm, (start, name) => (isConstant(name) ? `const ${name}=` : start))
    .replace(/^var \{ (?=(\w+))/gm, (start, name) => (mayChange(name) ? start : "const{"));
}

/** esbuild calls a class that refers to itself `_Name`, and that would be its `name`. */
function withClassNames(code) {
  const names = new Set([...code.matchAll(/^var (\w+) = class _\1\b/gm)].map(([, name]) => name));
  return code.replace(/\b_([A-Z]\w*)/g, (alias, name) => (names.has(name) ? ` ${name}` : alias));
}

const constants = topLevelNames(/^(export )?(abstract )?(const|class) \w+/gm);
const variables = topLevelNames(/^(export )?(let|var) [^:=]*/gm);

for (const file of existsSync("dist") ? readdirSync("dist") : []) {
  if (/\.c?js$|\.map$/.test(file)) rmSync(`dist/${file}`);
}
const [library] = await Promise.all([
  buildParts(options),
  buildVendored(common),
  build({
    ...options,
    ...strictCommonJs,
    entryPoints: { "helix-provider": "src/helix/index.ts" },
    plugins: [onPublicApi({ external: true }), ...options.plugins],
  }),
  build({
    ...options,
    ...strictCommonJs,
    entryPoints: { worker: "src/tiers/software/workers/worker.ts" },
    plugins: [outsideImports],
  }),
  build({
    ...options,
    format: "esm",
    packages: "external",
    entryPoints: { cli: "src/cli/main.ts" },
    plugins: [onPublicApi({ namespace: "required" }), requireExternals, guards],
    banner: { js: `${options.banner.js}\n${REQUIRE_EXTERNAL}` },
  }),
]);
for (const { path, text } of library) {
  writeFileSync(path, asAscii(withConstants(withClassNames(withoutDocComments(text)))));
}
