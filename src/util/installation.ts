/** Finds the installed package, which holds what no bundler takes along: the addon and the worker. */

/** Returns a `require` that resolves names as this file of the library would. */
export function requireFromHere(): NodeJS.Require {
  // Inside an ES module that a bundler made, only the path of the program itself is known.
  const here =
    typeof __filename === "string"
      ? __filename
      : process.getBuiltinModule("node:fs").realpathSync(process.argv[1] ?? "");
  return process.getBuiltinModule("node:module").createRequire(here);
}

/**
 * Returns the path of the package's `package.json`. In a bundled program, that is the package in
 * the `node_modules` beside it.
 */
export function manifestPath(): string {
  const fromHere = requireFromHere();
  return manifestAbove(fromHere) ?? fromHere.resolve("keytier/package.json");
}

/** Looks above dist/, which is a millisecond quicker than to have Node resolve the package's name. */
function manifestAbove(fromHere: NodeJS.Require): string | undefined {
  try {
    const path = fromHere.resolve("../package.json");
    return (fromHere(path) as { name?: unknown }).name === "keytier" ? path : undefined;
  } catch {
    return undefined;
  }
}
