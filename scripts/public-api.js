// Finds the declarations that a program using the package can call.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";

/** An `import` would scan all of the compiler for its exports, which doubles the time to load it. */
export const ts = createRequire(import.meta.url)("typescript");

const { exports } = JSON.parse(readFileSync("package.json", "utf8"));

/** The source of each entry point: `keytier/helix` is src/helix/index.ts. */
export const ENTRY_POINTS = Object.keys(exports)
  .filter((path) => exports[path].import)
  .map((path) => `src${path.slice(1)}/index.ts`);

let sources;

/** Parses the sources once, and gives them with the means to follow a name to its declarations. */
export function readSources() {
  if (sources) return sources;
  const program = ts.createProgram(ENTRY_POINTS, {
    module: ts.ModuleKind.NodeNext,
    noLib: true,
    types: [],
  });
  const checker = program.getTypeChecker();
  const declarationsOf = (symbol) =>
    (symbol?.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol)
      ?.declarations ?? [];
  const named = (name) => (name ? declarationsOf(checker.getSymbolAtLocation(name)) : []);
  const moduleOf = (file) => checker.getSymbolAtLocation(program.getSourceFile(file));
  const exportedBy = (file) => checker.getExportsOfModule(moduleOf(file)).flatMap(declarationsOf);
  // The type of a module has no property for what the module exports only as a type.
  const valuesExportedBy = (file) =>
    checker
      .getExportsOfModule(moduleOf(file))
      .map(({ name }) => checker.getPropertyOfType(checker.getTypeOfSymbol(moduleOf(file)), name))
      .flatMap(declarationsOf);
  return (sources = { program, named, exportedBy, valuesExportedBy });
}

/**
 * Gives the declarations of the public functions and classes. Those are the exported ones, and the
 * classes whose instances reach a caller all the same: a public class's base, what its methods and
 * static fields give, and whatever extends or implements an exported type other than an SPI.
 */
export function publicDeclarations() {
  const { program, named, exportedBy } = readSources();
  const parentsOf = (node) =>
    (node.heritageClauses ?? []).flatMap(({ types }) => types).flatMap((t) => named(t.expression));

  const exported = ENTRY_POINTS.flatMap(exportedBy);
  const isPublicType = (node) => exported.includes(node) && !node.name.text.endsWith("Spi");
  const implementations = program
    .getSourceFiles()
    .filter((file) => !file.isDeclarationFile)
    .flatMap((file) => file.statements.filter(ts.isClassDeclaration))
    .filter((node) => parentsOf(node).some(isPublicType));

  const found = new Set([...exported, ...implementations]);
  for (const node of found) {
    if (!ts.isClassDeclaration(node)) continue;
    const given = node.members
      .filter((member) => isPublicMember(member) && !isInternal(member))
      .flatMap(({ type }) => named(type?.typeName ?? type?.exprName));
    for (const next of [...parentsOf(node), ...given]) found.add(next);
  }
  return [...found].filter((node) => ts.isClassDeclaration(node) || ts.isFunctionDeclaration(node));
}

/** Gives the one declaration that defines each value that `keytier` exports at run time. */
export function exportedValues() {
  const isDefinition = (node) =>
    ts.isClassDeclaration(node) ||
    ts.isVariableDeclaration(node) ||
    (ts.isFunctionDeclaration(node) && node.body !== undefined);
  return readSources().valuesExportedBy("src/index.ts").filter(isDefinition);
}

/** Whether a member has a plain name. Node's streams call those that start with an underscore. */
export function isPublicMember({ name }) {
  return name !== undefined && ts.isIdentifier(name) && !name.text.startsWith("_");
}

/** Whether a declaration is marked `@internal`, which keeps it out of the published types. */
export function isInternal(node) {
  return ts.getJSDocTags(node).some(({ tagName }) => tagName.text === "internal");
}
