import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inProject, node, start, type ChildOptions } from "./child.js";
import { scratchFolder } from "./scratch.js";
import type { tokenSite } from "./tokens.js";

export const CLI = inProject("dist/cli.js");

/** A new working folder, and the `keytier` command set to a token. */
export function workspace(site: ReturnType<typeof tokenSite>) {
  const cwd = scratchFolder();
  const env = {
    ...site.env,
    KEYTIER_TOKEN: site.uri,
    KEYTIER_PIN: site.pin,
    KEYTIER_INIT_PARAMETERS: site.options.initParameters,
  };
  const argsOf = (line: string | string[]) => [
    CLI,
    ...(Array.isArray(line) ? line : line.split(" ")),
  ];
  const optionsOf = (more: ChildOptions) => ({ cwd, ...more, env: { ...env, ...more.env } });
  const run = (line: string | string[], more: ChildOptions = {}) =>
    node(argsOf(line), optionsOf(more));
  return {
    cwd,
    env,
    run,
    /** Runs a command that must succeed. */
    async ok(line: string | string[], more: ChildOptions = {}) {
      const result = await run(line, more);
      if (result.status !== 0) throw new Error(`keytier ${line} failed: ${result.stderr}`);
      return result;
    },
    /** Starts a command, and leaves its standard input open. */
    start: (line: string) => start(process.execPath, argsOf(line), optionsOf({})),
    /** Runs a shell line, in which "$@" is the command. */
    shell: (line: string) =>
      start("sh", ["-c", line, "sh", process.execPath, CLI], optionsOf({ input: "" })).result,
    path: (name: string) => join(cwd, name),
    read: (name: string) => readFileSync(join(cwd, name)),
    write: (name: string, content: string | Buffer) => writeFileSync(join(cwd, name), content),
    files: () => readdirSync(cwd).sort(),
  };
}
