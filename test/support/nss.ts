import { execFileSync } from "node:child_process";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { have, haveCommand } from "./needs.js";
import { scratchFolder } from "./scratch.js";

const modulePath = [
  "/usr/lib/x86_64-linux-gnu/libsoftokn3.so",
  "/usr/lib/x86_64-linux-gnu/nss/libsoftokn3.so",
  "/usr/lib/aarch64-linux-gnu/libsoftokn3.so",
  "/usr/lib/aarch64-linux-gnu/nss/libsoftokn3.so",
  "/usr/lib64/libsoftokn3.so",
].find(existsSync)!;

export const haveNss = have("NSS", modulePath) && haveCommand("certutil");

let token: ReturnType<typeof createToken> | undefined;

function createToken() {
  const folder = scratchFolder();
  const pin = "pin-471108";
  const label = "NSS Certificate DB";
  writeFileSync(join(folder, "pin"), pin);
  // NSS stretches the PIN anew for each attribute of each stored key.
  process.env.NSS_MIN_MP_PBE_ITERATION_COUNT = process.env.NSS_MAX_MP_PBE_ITERATION_COUNT = "2";
  execFileSync("certutil", ["-N", "-d", `sql:${folder}`, "-f", join(folder, "pin")]);
  const initParameters = `configdir='sql:${folder}' certPrefix='' keyPrefix='' secmod='secmod.db' flags=`;
  const uri = `pkcs11:token=${encodeURIComponent(label)}?module-path=${modulePath}`;
  return { uri, pin, label, modulePath, initParameters, env: { ...process.env } };
}

/**
 * The NSS token of this test file: `Token.open(uri, { pin, initParameters })`. NSS takes its
 * folder once in a process, so every call gives the same one.
 */
export function nssToken() {
  return (token ??= createToken());
}
