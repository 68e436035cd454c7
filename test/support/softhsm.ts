import { execFileSync } from "node:child_process";
import { copyFileSync, existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { have, haveCommand } from "./needs.js";
import { scratchFolder } from "./scratch.js";

/** Where SoftHSM's module is installed. */
export const softHsmModule = [
  process.env.SOFTHSM2_MODULE,
  "/usr/lib/softhsm/libsofthsm2.so",
  "/usr/lib64/pkcs11/libsofthsm2.so",
  "/usr/local/lib/softhsm/libsofthsm2.so",
].find((path) => path !== undefined && existsSync(path))!;

export const haveSoftHsm = have("SoftHSM", softHsmModule) && haveCommand("softhsm2-util");

const labels = new Set<string>();
let store: { tokenFolder: string; config: string } | undefined;

function createStore() {
  const folder = scratchFolder();
  const tokenFolder = join(folder, "tokens");
  const config = join(folder, "softhsm2.conf");
  mkdirSync(tokenFolder);
  writeFileSync(config, `directories.tokendir = ${tokenFolder}\nlog.level = ERROR\n`);
  process.env.SOFTHSM2_CONF = config;
  return { tokenFolder, config };
}

/**
 * A new, empty SoftHSM token, removed when the test file ends. `env` is a whole environment for a
 * child process.
 *
 * A module reads its tokens once, and stays loaded. So each token comes with a copy of the module,
 * which the loader takes for another library, and a test can make one at any time. The tokens of a
 * test file share a folder, so their labels must differ.
 */
export function createSoftHsmToken(label = `scratch-${labels.size + 1}`) {
  if (labels.has(label)) throw new Error(`This test file already has a token labelled ${label}`);
  labels.add(label);
  store ??= createStore();
  const pin = "pin-471108";
  const env = { ...process.env, SOFTHSM2_CONF: store.config };
  const pins = ["--pin", pin, "--so-pin", "so-pin-90210"];
  execFileSync("softhsm2-util", ["--init-token", "--free", "--label", label, ...pins], { env });
  return reach(label, pin);
}

/** A token of this test file, from the files of one that was kept, by name and in base64. */
export function restoreSoftHsmToken(label: string, pin: string, files: Record<string, string>) {
  const folder = join((store ??= createStore()).tokenFolder, label);
  mkdirSync(folder);
  for (const [name, content] of Object.entries(files)) {
    writeFileSync(join(folder, name), content, "base64");
  }
  return reach(label, pin);
}

function reach(label: string, pin: string) {
  const env = { ...process.env, SOFTHSM2_CONF: store!.config };
  const modulePath = join(scratchFolder(), "libsofthsm2.so");
  copyFileSync(softHsmModule, modulePath);
  const uri = `pkcs11:token=${encodeURIComponent(label)}?module-path=${modulePath}`;
  return { uri, pin, label, modulePath, env, tokenFolder: store!.tokenFolder };
}

/** Runs OpenSC's `pkcs11-tool` on a token, logged in, and gives what it printed. */
export function pkcs11Tool(token: ReturnType<typeof createSoftHsmToken>, ...args: string[]) {
  const { modulePath, label, pin, env } = token;
  const login = ["--module", modulePath, "--token-label", label, "--login", "--pin", pin];
  return execFileSync("pkcs11-tool", [...login, ...args], { env, encoding: "utf8", stdio: "pipe" });
}
