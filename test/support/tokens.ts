import { join } from "node:path";
import { Token, type TokenOptions } from "../../src/index.js";
import { haveNss, nssToken } from "./nss.js";
import { scratchFolder } from "./scratch.js";
import { createSoftHsmToken, haveSoftHsm } from "./softhsm.js";

/** A token that a test, or a child process with `env`, can open any number of times. */
export function tokenSite(uri: string, options: TokenOptions & { pin: string }, env = process.env) {
  const open = (more: TokenOptions = {}) => Token.open(uri, { ...options, ...more });
  return { uri, options, pin: options.pin, env, open };
}

/** An embedded token in a new folder. The first `open` makes it. */
export function embeddedSite() {
  const folder = join(scratchFolder(), "keys");
  return { folder, ...tokenSite(`embedded:${folder}`, { pin: "pin-471108", create: true }) };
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
