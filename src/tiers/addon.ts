/** Loads the addon, once and on first use. Each tier declares the type of its own part. */
import { settings } from "../engines/security/settings.js";
import type { Tier } from "../engines/security/tier.js";
import { ProviderException } from "../errors.js";
import { firstLineOf } from "../util/failures.js";
import { requireFromHere } from "../util/installation.js";
import { lazy } from "../util/lazy.js";
import { runtimeName } from "../util/runtime.js";
import { addonFile, BUNDLER_ADVICE } from "./addon-file.js";

/** This must equal `kInterfaceVersion` in native/binding/addon.cc. */
const INTERFACE_VERSION = 8;

const STALE =
  "it was built from other sources, and needs building again. If the program is bundled, " +
  "bundle the version of keytier that is installed beside it, or keep keytier external";

const PART_TIERS = {
  cpu: "cpu",
  cipher: "openssl",
  digest: "openssl",
  pkey: "openssl",
  provider: "openssl",
  pkcs11: "token",
} as const satisfies Record<string, Tier>;

type Part = keyof typeof PART_TIERS;
type Addon = Record<Part, unknown> & { interfaceVersion: unknown; missingOpenSslSymbol?: string };
type Outcome = { addon: Addon; failure?: never } | { addon?: never; failure: string };

const load = lazy((): Outcome => {
  try {
    const addon = requireFromHere()(addonFile()) as Addon;
    if (addon.interfaceVersion === INTERFACE_VERSION) return { addon };
    return { failure: STALE };
  } catch (error) {
    // A tool that traces a program's files may leave out node-gyp-build.
    const isLeftOut = (error as NodeJS.ErrnoException).code === "MODULE_NOT_FOUND";
    return { failure: firstLineOf(error) + (isLeftOut ? `. ${BUNDLER_ADVICE}` : "") };
  }
});

/**
 * Returns a part of the addon, or `undefined` when its tier is not allowed or the addon did not
 * load.
 */
export function addonPart<T>(part: Part): T | undefined {
  return settings().tiers[PART_TIERS[part]] ? (load().addon?.[part] as T | undefined) : undefined;
}

/** Returns why the addon is not in use, or `undefined` if it is in use. */
export function addonFailure(): string | undefined {
  const { cpu, openssl, token } = settings().tiers;
  if (!cpu && !openssl && !token) return "keytier.tiers allows only the software tier";
  const { failure } = load();
  return failure === undefined ? undefined : `The addon did not load: ${failure}`;
}

/** Returns why the addon, though it is in use, lacks the parts that call OpenSSL, if it does. */
export function openSslFailure(): string | undefined {
  const symbol = addonFailure() === undefined ? load().addon?.missingOpenSslSymbol : undefined;
  if (symbol === undefined) return undefined;
  return (
    `${runtimeName()} does not export OpenSSL 3 to addons (${symbol} is missing). So there is no ` +
    "openssl tier, and toKeyObject, toCryptoKey and toReferencePem can't take a key in a token"
  );
}

/** Makes the error for work that no allowed and working tier can do. */
export function noTierFor(what: string): ProviderException {
  const allowed = Object.entries(settings().tiers).flatMap(([tier, on]) => (on ? [tier] : []));
  const failure = addonFailure() ?? openSslFailure();
  return new ProviderException(
    `None of the tiers that keytier.tiers allows (${allowed.join(", ")}) can run ${what} here` +
      (failure === undefined ? "" : `. ${failure}`),
  );
}
