/** Parses a transformation, `algorithm` or `algorithm/mode/padding`, and finds its ciphers. */
import { NoSuchAlgorithmException, NoSuchPaddingException } from "../../errors.js";
import { typeName } from "../../util/arguments.js";
import { algorithmSuggestion } from "../../util/nearest-name.js";
import type { CipherSpi } from "./cipher-spi.js";
import type { FastPath } from "./fast-path.js";
import {
  adviceFor,
  foreignCandidates,
  namesOf,
  providersFor,
  Selection,
  type Candidate,
  type ProviderChoice,
} from "../security/lookup.js";
import { registry, Service, type Provider } from "../security/provider.js";

export interface Transformation {
  /** As the caller wrote it. */
  readonly text: string;
  readonly algorithm: string;
  readonly mode?: string;
  readonly padding?: string;
  /** A provider may register the whole transformation, or leave the mode or padding to be set. */
  readonly registrations: readonly Registration[];
}

type Registration = readonly [name: string, modeToSet?: string, paddingToSet?: string];

/** A slash, but not the one inside SHA-512/224 or SHA-512/256. */
const SEPARATOR = /(?<!512)\/|\/(?!224|256)/;

export function parseTransformation(text: string): Transformation {
  if (typeof text !== "string") {
    throw new NoSuchAlgorithmException(`A transformation is a string, not ${typeName(text)}`);
  }
  const parts = text.split(SEPARATOR).map((part) => part.trim());
  if ((parts.length !== 1 && parts.length !== 3) || parts.includes("")) {
    throw new NoSuchAlgorithmException(
      `Invalid transformation format: "${text}". It must be algorithm, or algorithm/mode/padding`,
    );
  }
  const [algorithm, mode, padding] = parts;
  if (parts.length === 1) return { text, algorithm, registrations: [[algorithm]] };
  const registrations: Registration[] = [
    [`${algorithm}/${mode}/${padding}`],
    [`${algorithm}/${mode}`, undefined, padding],
    [`${algorithm}//${padding}`, mode],
    [algorithm, mode, padding],
  ];
  return { text, algorithm, mode, padding, registrations };
}

/** The ciphers that could serve one call of `getInstance`. */
export interface CipherLookup {
  readonly transformation: Transformation;
  readonly choice: ProviderChoice | undefined;
  readonly revision: number;
  readonly providers: Provider[];
  /** There is at most one for each provider, and the most preferred is first. */
  readonly candidates: readonly Candidate<CipherSpi>[];
  /** Makes the fast path of the first candidate, if it has one. */
  readonly newFastPath: (() => FastPath) | undefined;
}

/** Programs reuse a few transformations. The cache is bounded in case one keeps making new ones. */
const lookups = new Map<string, CipherLookup>();
const MAX_CACHED = 256;
/** The revision of a lookup that can't be used again. */
const STALE = -1;

export function lookUpCipher(text: string, choice: ProviderChoice | undefined): CipherLookup {
  const last = lookups.get(text);
  if (last?.revision === registry.revision && last.choice === choice) return last;
  return lookUpAgain(last?.transformation ?? parseTransformation(text), choice);
}

function lookUpAgain(
  transformation: Transformation,
  choice: ProviderChoice | undefined,
): CipherLookup {
  const providers = providersFor(choice);
  const candidates = providers
    .map((provider) => candidateOf(provider, transformation))
    .filter((candidate) => candidate !== undefined);
  if (candidates.length === 0 && transformation.mode === undefined) {
    candidates.push(...foreignCandidates<CipherSpi>("Cipher", transformation.algorithm, providers));
  }
  const isFixed = providers.every((provider) => provider.hasFixedLookup());
  const revision = isFixed ? registry.revision : STALE;
  const newFastPath = candidates.at(0)?.service.newFastPath;
  const lookup = { transformation, choice, revision, providers, candidates, newFastPath };
  if (lookups.size === MAX_CACHED) lookups.clear();
  lookups.set(transformation.text, lookup);
  return lookup;
}

/** The lookup of a `Cipher` that was constructed around one SPI. */
export function lookupOf(spi: CipherSpi, provider: Provider, text: string): CipherLookup {
  const transformation = parseTransformation(text);
  const make = (): CipherSpi => spi;
  const candidates = [{ service: new Service(provider, "Cipher", text, make), make }];
  const [revision, providers] = [STALE, [provider]];
  return {
    transformation,
    choice: provider,
    revision,
    providers,
    candidates,
    newFastPath: undefined,
  };
}

/** Makes the first candidate that can be made. A fast path makes the SPI that shares its state. */
export function selectCipher(lookup: CipherLookup, fastPath?: FastPath): Selection<CipherSpi> {
  const { transformation, providers } = lookup;
  const candidates = fastPath
    ? lookup.candidates.with(0, { ...lookup.candidates[0], make: () => fastPath.newSpi() })
    : lookup.candidates;
  try {
    if (candidates.length > 0) return new Selection(transformation.text, candidates);
  } catch (error) {
    if (!(error instanceof NoSuchAlgorithmException)) throw error;
    throw explain(transformation, providers, error);
  }
  throw explain(transformation, providers);
}

function candidateOf(provider: Provider, wanted: Transformation): Candidate<CipherSpi> | undefined {
  const { mode, registrations } = wanted;
  for (const [name, modeToSet, paddingToSet] of registrations) {
    const service = provider.getService("Cipher", name);
    if (service === null) continue;
    const make = (): CipherSpi => {
      const spi = service.newInstance() as CipherSpi;
      if (mode === undefined) spi.engineUseDefaults();
      if (modeToSet !== undefined) spi.engineSetMode(modeToSet);
      if (paddingToSet !== undefined) spi.engineSetPadding(paddingToSet);
      return spi;
    };
    return { service, make };
  }
  return undefined;
}

/** Names the part of the transformation that is at fault, and the nearest name that would work. */
function explain(wanted: Transformation, providers: Provider[], refusal?: Error): Error {
  const { algorithm, mode, padding } = wanted;
  const text = mode === undefined ? algorithm : `${algorithm}/${mode}/${padding}`;
  const lead = `Cannot find any provider supporting ${text}.`;
  const advice = refusal ? "" : adviceFor("Cipher", algorithm, providers);
  if (advice) return new NoSuchAlgorithmException(lead + advice);
  const known = namesOf("Cipher", providers).map((name) => name.split(SEPARATOR));
  const same = (a?: string, b?: string): boolean => a?.toUpperCase() === b?.toUpperCase();
  const whole = known.filter((parts) => parts.length === 3 && same(parts[0], algorithm));
  const paddings = whole.filter((parts) => same(parts[1], mode)).map((parts) => parts[2]);
  if (paddings.length > 0 && !paddings.some((offered) => same(offered, padding))) {
    return new NoSuchPaddingException(`${lead} ${mode} takes ${paddings.join(" or ")}`);
  }
  const hint =
    refusal || whole.length > 0
      ? algorithmSuggestion(mode ?? "", [
          ...whole.map((parts) => parts[1]),
          ...modesOf(algorithm, providers),
        ])
      : algorithmSuggestion(algorithm, new Set(known.map((parts) => parts[0])));
  const reason = refusal ? ` ${refusal.message}.` : "";
  return new NoSuchAlgorithmException(lead + reason + hint, refusal && { cause: refusal });
}

function modesOf(algorithm: string, providers: Provider[]): string[] {
  return providers.flatMap(
    (provider) =>
      provider.getService("Cipher", algorithm)?.getAttribute("SupportedModes")?.split("|") ?? [],
  );
}
