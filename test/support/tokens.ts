import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Token, type TokenOptions } from "../../src/index.js";
import { newTokenFile } from "../../src/token/embedded/vault.js";
import { haveNss, nssToken } from "./nss.js";
import { scratchFolder } from "./scratch.js";
import { createSoftHsmToken, haveSoftHsm } from "./softhsm.js";

/** A token that a test, or a child process with `env`, can open any number of times. */
export function tokenSite(uri: string, options: TokenOptions & { pin: string }, env = process.env) {
  const open = (more: TokenOptions = {}) => Token.open(uri, { ...options, ...more });
  return { uri, options, pin: options.pin, env, open };
}

const PIN = "pin-471108";
const quickTokenFiles = await Promise.all(
  Array.from({ length: 16 }, async () => (await newTokenFile(PIN, { logN: 1, r: 1, p: 1 })).bytes),
);

/** The place for an embedded token. The first `open` makes it. */
export function unmadeSite() {
  const folder = join(scratchFolder(), "keys");
  return { folder, ...tokenSite(`embedded:${folder}`, { pin: PIN, create: true }) };
}

/** An empty embedded token whose PIN takes no time to check. */
export function embeddedSite() {
  const site = unmadeSite();
  const file = quickTokenFiles.pop();
  if (file === undefined) return site;
  mkdirSync(site.folder, { mode: 0o700 });
  writeFileSync(join(site.folder, "token"), file, { mode: 0o600 });
  return site;
}

export function softHsmSite() {
  const { uri, pin, env } = createSoftHsmToken();
  return tokenSite(uri, { pin }, env);
}

/** The same token for the whole test file. */
export function nssSite() {
  const { uri, pin, initParameters, env } = nssToken();
  return tokenSite(uri, { pin, initParameters }, env);
}

/** For `describe.each`: every kind of token that this machine has. */
export const TOKEN_KINDS = [
  { kind: "embedded", site: embeddedSite },
  ...(haveSoftHsm ? [{ kind: "SoftHSM", site: softHsmSite }] : []),
  ...(haveNss ? [{ kind: "NSS", site: nssSite }] : []),
];

/** The error of a call that must fail. */
export async function failure(work: Promise<unknown> | (() => unknown)) {
  try {
    await (typeof work === "function" ? work() : work);
  } catch (error) {
    return error as Error & { code: string };
  }
  throw new Error("The call succeeded, and should have failed");
}
