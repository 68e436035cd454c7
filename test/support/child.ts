import { spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";

export const inProject = (path: string) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

export interface ChildOptions {
  env?: NodeJS.ProcessEnv;
  cwd?: string;
  input?: Buffer | string;
}

/** Starts a program in a session of its own, where it has no terminal to prompt on. */
export function start(command: string, args: string[], { env, cwd, input }: ChildOptions = {}) {
  const child = spawn(command, args, { cwd, env: { ...process.env, ...env }, detached: true });
  child.stdin.on("error", () => {});
  if (input !== undefined) child.stdin.end(input);
  const [out, err]: Buffer[][] = [[], []];
  child.stdout.on("data", (chunk) => out.push(chunk));
  child.stderr.on("data", (chunk) => err.push(chunk));
  const result = once(child, "close").then(([status, signal]) => {
    const bytes = Buffer.concat(out);
    return { status, signal, bytes, stdout: `${bytes}`, stderr: `${Buffer.concat(err)}` };
  });
  return { child, result };
}

/** Runs Node to its end. What it imports as "keytier" is the build in dist/. */
export function node(args: string[], options: ChildOptions = {}) {
  return start(process.execPath, args, { input: "", ...options }).result;
}

/** The environment that makes a child's `step`th change to the disk kill it, or find no space. */
export function diskFault(fault: "kill" | "full" | "trace", step = 0) {
  const preload = new URL("disk-faults.js", import.meta.url);
  return { NODE_OPTIONS: `--import=${preload}`, DISK_FAULT: fault, DISK_FAULT_STEP: `${step}` };
}
