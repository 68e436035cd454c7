/** `master list`, `rotate` and `retire`. */
import type { Command } from "commander";
import { Failure } from "../failure.js";
import { withToken } from "../session.js";
import { confirm, note, printJson, printTable } from "../terminal.js";

export function addMasterCommands(program: Command): void {
  const master = program.command("master").description("manage the master keys of token keys");
  master
    .command("list")
    .description("list the master keys, oldest first")
    .option("--json", "print JSON")
    .action(list);
  master
    .command("rotate")
    .description("add a master key for all new token keys, and print its id")
    .action(rotate);
  master
    .command("retire <id>")
    .description("delete an old master key for good")
    .option("-y, --yes", "don't ask first")
    .action(retire);
}

async function list({ json }: { json?: boolean }, command: Command): Promise<void> {
  const masters = await withToken(command, (token) => token.listMasterKeys());
  if (json) return printJson(masters);
  if (masters.length === 0)
    return note("There is no master key yet. The first token key makes one.");
  printTable([
    ["ID", "GENERATION", "STATE"],
    ...masters.map(({ id, generation, current }) => [
      id,
      `${generation}`,
      current ? "current" : "old",
    ]),
  ]);
}

async function rotate(_: unknown, command: Command): Promise<void> {
  console.log((await withToken(command, (token) => token.rotateMasterKey())).id);
}

function retire(id: string, { yes }: { yes?: boolean }, command: Command): Promise<void> {
  return withToken(command, async (token) => {
    const master = (await token.listMasterKeys()).find((each) => each.id === id.toLowerCase());
    // Checked here too, so that nobody is asked to agree to what can't be done.
    if (master === undefined) throw new Failure("key", `This token has no master key ${id}`);
    if (master.current) {
      throw new Failure("key", `Master key ${id} is the current one. Rotate before retiring it`);
    }
    await confirm(
      `Every token key that is still under master key ${id} will be lost for good.`,
      yes,
    );
    await token.retireMasterKey(id);
    note(`Retired master key ${id}.`);
  });
}
