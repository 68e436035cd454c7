// Runs every js and sh block of the manual as a user would: in an empty folder that has the
// package. The blocks of a page run in order and share that folder.
import { execFileSync, spawnSync } from "node:child_process";
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { delimiter, dirname, join, resolve } from "node:path";
import { describe, expect, it } from "vitest";
import { scratchFolder } from "../support/scratch.js";
import { haveSoftHsm } from "../support/softhsm.js";

const PIN = "pin-471108";
const pages = [
  "README.md",
  ...readdirSync("docs")
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
const { scripts } = JSON.parse(readFileSync("package.json", "utf8"));

function blocksOf(page: string) {
  const fences = readFileSync(page, "utf8").matchAll(/^( *)```(.*)\n([^]*?)^\1```$/gm);
  return [...fences].map(([, , language, code]) => ({ language, code }));
}

/** Commands for a checkout, such as `npm test`, can't run inside the test suite. */
const CHECKOUT_COMMAND =
  /^(?:\w+=\S+ )*(?:npm (?:run )?([\w:]+)|(?:node |npx vitest run |bash )?((?:scripts|bench|test|examples|\.ci)\/\S+))/;

function checkoutCommands(code: string) {
  const lines = code
    .split("\n")
    .map((line) => line.trim())
    .filter((line) => line && !line.startsWith("#"));
  const commands = lines.map((line) => CHECKOUT_COMMAND.exec(line));
  return commands.every(Boolean) ? commands : undefined;
}

function userFolder() {
  const [folder, system] = [scratchFolder(), scratchFolder()];
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(resolve("."), join(folder, "node_modules/keytier"));
  mkdirSync(join(system, "tokens"));
  writeFileSync(join(system, "softhsm2.conf"), `directories.tokendir = ${system}/tokens\n`);
  const launcher = `#!/bin/sh\nexec "${process.execPath}" "${resolve("dist/cli.js")}" "$@"\n`;
  writeFileSync(join(system, "keytier"), launcher, { mode: 0o755 });
  const env = {
    ...process.env,
    PATH: system + delimiter + process.env.PATH,
    KEYTIER_PIN: PIN,
    SOFTHSM2_CONF: join(system, "softhsm2.conf"),
  };
  const init = [
    "--init-token",
    "--free",
    "--label",
    "app",
    "--pin",
    PIN,
    "--so-pin",
    "so-pin-90210",
  ];
  execFileSync("softhsm2-util", init, { env });
  return { cwd: folder, env, encoding: "utf8", timeout: 120_000 } as const;
}

describe.each(pages)("%s", (page) => {
  it.skipIf(!haveSoftHsm)("has code that runs", () => {
    const blocks = blocksOf(page);
    expect(
      blocks.filter(({ language }) => !["js", "sh", "text", "mermaid"].includes(language)),
    ).toEqual([]);
    const runnable = blocks.filter(({ language }) => language === "js" || language === "sh");
    if (runnable.length === 0) return;
    const options = userFolder();
    for (const [index, { language, code }] of runnable.entries()) {
      const commands = language === "sh" ? checkoutCommands(code) : undefined;
      for (const [line, script, file] of commands ?? []) {
        const exists = file
          ? existsSync(file)
          : script in scripts || ["pack", "install"].includes(script);
        expect(exists, `${line} names nothing in the project`).toBe(true);
      }
      if (commands) continue;
      const name = `block-${index}.${language === "js" ? "mjs" : "sh"}`;
      writeFileSync(join(options.cwd, name), code);
      const { status, stderr } =
        language === "js"
          ? spawnSync(process.execPath, [name], options)
          : spawnSync("bash", ["-eo", "pipefail", name], options);
      expect(status, `${code}\n${stderr}`).toBe(0);
    }
  });

  it("has links that lead somewhere", () => {
    const prose = readFileSync(page, "utf8").replace(/```[^]*?```|`[^`\n]*`/g, "");
    const broken = [...prose.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].filter(
      ([, file, anchor]) => {
        const target = file ? join(dirname(page), file) : page;
        if (!existsSync(target)) return true;
        if (!anchor) return false;
        const headings = [...readFileSync(target, "utf8").matchAll(/^#+ (.*)$/gm)];
        return !headings.some(
          ([, text]) =>
            text
              .toLowerCase()
              .replace(/[^\w -]/g, "")
              .replaceAll(" ", "-") === anchor,
        );
      },
    );
    expect(broken.map(([link]) => link)).toEqual([]);
  });
});
