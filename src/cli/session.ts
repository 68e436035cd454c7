/** Finding the token and its PIN. */
import type { Command } from "commander";
import { PinException, Token } from "../index.js";
import { Failure } from "./failure.js";
import { askSecret } from "./terminal.js";

/** From `--token` or KEYTIER_TOKEN. */
export function optionalTokenUri(command: Command): string | undefined {
  const { token } = command.optsWithGlobals<{ token?: string }>();
  if (token !== undefined && /pin-value/i.test(token)) {
    throw new Failure(
      "usage",
      "A PIN on the command line can be seen by other users. Use KEYTIER_PIN, or pin-source in the URI",
    );
  }
  return token ?? (process.env.KEYTIER_TOKEN || undefined);
}

export function tokenUri(command: Command): string {
  const uri = optionalTokenUri(command);
  if (uri !== undefined) return uri;
  throw new Failure("usage", "Name a token with --token or KEYTIER_TOKEN, such as embedded:./keys");
}

/** Opens the token for the length of `use`. */
export async function withToken<T>(
  command: Command,
  use: (token: Token) => Promise<T>,
): Promise<T> {
  const token = await openToken(tokenUri(command), { create: false, askPin });
  try {
    return await use(token);
  } finally {
    await token.close();
  }
}

/** The PIN is KEYTIER_PIN, or else the URI's. It is asked for only if the token then wants one. */
export async function openToken(
  uri: string,
  { create, askPin }: { create: boolean; askPin: () => Promise<string> },
): Promise<Token> {
  const pin = process.env.KEYTIER_PIN || undefined;
  const options = { create, initParameters: process.env.KEYTIER_INIT_PARAMETERS || undefined };
  try {
    return await Token.open(uri, { ...options, pin });
  } catch (error) {
    const wanted = error instanceof PinException && error.code === "ERR_PIN_REQUIRED";
    if (!wanted || /pin-(source|value)=/i.test(uri)) throw error;
    return Token.open(uri, { ...options, pin: await askPin() });
  }
}

export async function askPin(question = "PIN: "): Promise<string> {
  const pin = await askSecret(question);
  if (pin) return pin;
  throw new Failure("pin", "No PIN was given. Set KEYTIER_PIN, or pin-source in the token's URI");
}
