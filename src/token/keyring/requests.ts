/** Which keys a token holds, and the checks and defaults for making one. */
import {
  ALL_KEY_TYPES,
  KEY_TYPES,
  MAX_RSA_BITS,
  MIN_RSA_BITS,
} from "../../algorithms/asymmetric/key-types.js";
import { findLatticeSet } from "../../algorithms/asymmetric/lattices.js";
import { CIPHERS, DESEDE, isNameOf } from "../../algorithms/ciphers.js";
import { DIGESTS } from "../../algorithms/digests.js";
import { refuseIfStrict } from "../../engines/security/policy.js";
import {
  IllegalArgumentException,
  InvalidKeyException,
  InvalidParameterException,
  NoSuchAlgorithmException,
} from "../../errors.js";
import { asPrivateKey } from "../../keys/encoding/decode.js";
import { formName, isKey, type Key } from "../../keys/key.js";
import { secretOf, takeAsKey } from "../../keys/secret-key-spec.js";
import { typeName } from "../../util/arguments.js";
import { concat } from "../../util/bytes.js";
import { algorithmSuggestion } from "../../util/nearest-name.js";
import type { KeyRequest, KeySource } from "../device.js";
import type { KeyTraits, KeyUse } from "../traits.js";
import { adviceOn, inJavaTerms } from "./foreign-names.js";

/** What making or importing any key takes. */
export interface KeyOptions {
  /**
   * With a label the key is a label key, and without one a blob key. A label is any text of up to
   * 255 bytes with no control character.
   */
  readonly label?: string;
  /**
   * What the key may do. By default it may do all that its algorithm can and its token allows:
   *
   * - AES, DES and DESede: `encrypt`, `decrypt`, `wrap` and `unwrap`. An AES key also gets `sign`
   *   and `verify`. CMAC needs `sign` or `encrypt`.
   * - HMAC: `sign` and `verify`.
   * - RSA: `decrypt`, `unwrap` and `sign`.
   * - EC: `sign` and `derive`. Ed25519 and Ed448 only `sign`, and X25519 and X448 only `derive`.
   * - ML-DSA: `sign`, and ML-KEM: `derive`. Only the embedded token holds these.
   */
  readonly uses?: readonly KeyUse[];
  /**
   * Whether another key of the token may wrap it; false by default. Anyone who has the PIN can
   * read an extractable key, by wrapping it and decrypting the result.
   */
  readonly extractable?: boolean;
}

/** What `generateKey` and `generateKeyPair` take. */
export interface GenerateOptions extends KeyOptions {
  /** The size in bits. It defaults to 256 for AES, 3072 for RSA, and an HMAC's digest size. */
  readonly size?: number;
  /** The curve of an EC key, which defaults to `secp256r1`. */
  readonly curve?: string;
}

export const KEY_OPTIONS = ["label", "uses", "extractable"];
export const GENERATE_OPTIONS = [...KEY_OPTIONS, "size", "curve"];

interface Kind {
  readonly type: KeyTraits["type"];
  readonly uses: readonly KeyUse[];
  /** The allowed sizes in bits, as a list that starts with the default, or as a range. */
  readonly sizes?: readonly number[] | { min: number; max: number; usual: number };
  /** Java counts DES keys without their parity bits. */
  readonly sizeAliases?: Readonly<Record<number, number>>;
  readonly weak?: boolean;
}

const CIPHER: readonly KeyUse[] = ["encrypt", "decrypt", "wrap", "unwrap"];
const MAC: readonly KeyUse[] = ["sign", "verify"];
const ALL_USES: readonly KeyUse[] = [...CIPHER, ...MAC, "derive"];
/** The public half of a pair does these, and no token restricts it. */
const PUBLIC_USES: readonly KeyUse[] = ["encrypt", "verify", "wrap"];

function hmacKind(usual: number, weak = false): Kind {
  return { type: "secret", uses: MAC, sizes: { min: 8, max: 8192, usual }, weak };
}

/** What tokens hold: an HMAC key for each digest, post-quantum keys, and what PKCS#11 has a type for. */
const KINDS: Record<string, Kind> = {};
for (const { name, pkcs11, hasParity, weak } of CIPHERS) {
  if (pkcs11 === undefined) continue;
  const sizes = pkcs11.lengths.map((length) => 8 * length).reverse();
  // Of the ciphers, only AES has a MAC, which is CMAC.
  const uses = name === "AES" ? [...CIPHER, ...MAC] : CIPHER;
  const sizeAliases = hasParity ? { [(sizes[0] / 8) * 7]: sizes[0] } : undefined;
  KINDS[name] = { type: "secret", uses, sizes, sizeAliases, weak };
}
KINDS.Generic = hmacKind(256);
for (const { name, hmac, length } of DIGESTS)
  KINDS[hmac.name] = hmacKind(8 * length, name === "MD5");
for (const { name, pkcs11, uses } of ALL_KEY_TYPES) {
  const sizes = name === "RSA" ? { min: MIN_RSA_BITS, max: MAX_RSA_BITS, usual: 3072 } : undefined;
  if (pkcs11 ?? findLatticeSet(name)) KINDS[name] = { type: "private", uses, sizes };
}

/** TripleDES stands for DESede, and the name of a family such as EdDSA for its first member. */
function standardName(name: string): string {
  const type = ALL_KEY_TYPES.find(({ family }) => family.toUpperCase() === name.toUpperCase());
  return (type ?? (isNameOf(DESEDE, name) ? DESEDE : undefined))?.name ?? name;
}

const MIN_GENERATED_SECRET_BITS = 64;

/** Whether tokens hold keys of the algorithm that has this standard name, in any letter case. */
export function isTokenAlgorithm(name: string): boolean {
  return Object.keys(KINDS).some((known) => known.toUpperCase() === name.toUpperCase());
}

export function generationRequest(
  type: KeyTraits["type"],
  givenName: string,
  givenOptions: GenerateOptions,
): KeyRequest {
  const [name, options] = inJavaTerms(givenName, givenOptions);
  const algorithm = algorithmNamed(name, type, NoSuchAlgorithmException);
  const { size, curve } = options;
  if (algorithm === "EC") {
    return request(algorithm, { from: "generation", curve: curveFor(size, curve) }, options);
  }
  if (curve !== undefined) throw new InvalidParameterException(`${algorithm} takes no curve`);
  return request(algorithm, { from: "generation", size: sizeFor(algorithm, size) }, options);
}

export function importRequest(key: Key, options: KeyOptions): KeyRequest {
  if (!isKey(key) || key.form === "label" || key.form === "token" || key.type === "public") {
    const actual = isKey(key) ? `a ${key.type === "public" ? key.type : formName(key)} key` : null;
    throw new InvalidKeyException(
      `Only a clear secret or private key can be imported, not ${actual ?? typeName(key)}`,
    );
  }
  if (key.type === "private") {
    const { kind, size } = asPrivateKey(key);
    const algorithm = algorithmNamed(kind, "private", InvalidKeyException);
    if (algorithm === "RSA" && size < KEY_TYPES.RSA.strictBits) {
      refuseIfStrict(`a ${size}-bit RSA key`, InvalidKeyException);
    }
    return request(algorithm, { from: "import", key }, options);
  }
  const algorithm = algorithmNamed(key.getAlgorithm(), "secret", InvalidKeyException);
  const { bytes } = secretOf(key);
  if (algorithm === "DESede" && bytes.length === 16) {
    return importRequest(takeAsKey(concat(bytes, bytes.subarray(0, 8)), algorithm), options);
  }
  if (algorithm === "AES" && (bytes.length === 48 || bytes.length === 64)) {
    throw new InvalidKeyException(
      `An AES key has 16, 24 or 32 bytes, not ${bytes.length}. For SIV, import each half as a ` +
        "key of its own, and join them with new CompositeKey(first, second)",
    );
  }
  checkSize(algorithm, bytes.length * 8, InvalidKeyException);
  return request(algorithm, { from: "import", key }, options);
}

export function unwrappingRequest(
  type: KeyTraits["type"],
  name: string,
  source: KeySource,
): KeyRequest {
  return request(algorithmNamed(name, type, NoSuchAlgorithmException), source, {});
}

type Refusal = new (message: string) => Error;

function algorithmNamed(name: string, type: KeyTraits["type"], Refusal: Refusal): string {
  if (typeof name !== "string") {
    throw new IllegalArgumentException(`The algorithm must be a string, not ${typeName(name)}`);
  }
  const wanted = standardName(name).toUpperCase();
  const names = Object.keys(KINDS);
  const algorithm = names.find((known) => known.toUpperCase() === wanted);
  if (algorithm === undefined) {
    const short = new Set(names.map((known) => known.replace(/^(Hmac.+|Generic)$/, "Hmac*")));
    const held = [...short].join(", ").replace(/, (?=[^,]+$)/, " and ");
    throw new Refusal(
      `A token holds ${held} keys, not ${name}.${adviceOn(name, type) || algorithmSuggestion(name, names)}`,
    );
  }
  if (KINDS[algorithm].type !== type) {
    throw new Refusal(
      type === "secret"
        ? `${algorithm} keys come in pairs, which generateKeyPair makes`
        : `${algorithm} keys are secret keys, which generateKey makes`,
    );
  }
  if (KINDS[algorithm].weak) refuseIfStrict(`${algorithm} keys`, Refusal);
  return algorithm;
}

function sizeFor(algorithm: string, asked: number | undefined): number | undefined {
  const { sizes, sizeAliases } = KINDS[algorithm];
  if (sizes === undefined) {
    if (asked !== undefined) throw new InvalidParameterException(`${algorithm} takes no size`);
    return undefined;
  }
  if (asked === undefined) return "usual" in sizes ? sizes.usual : sizes[0];
  const size = sizeAliases?.[asked] ?? asked;
  checkSize(algorithm, size, InvalidParameterException);
  if (size < MIN_GENERATED_SECRET_BITS) {
    throw new InvalidParameterException(`A size is in bits, and ${size} is too few for a new key`);
  }
  if (algorithm === "RSA" && size < KEY_TYPES.RSA.strictBits) {
    refuseIfStrict(`a ${size}-bit RSA key`, InvalidParameterException);
  }
  return size;
}

function checkSize(algorithm: string, size: number, Refusal: Refusal): void {
  const { sizes = [] } = KINDS[algorithm];
  const ranged = "usual" in sizes;
  const fits = ranged
    ? Number.isInteger(size) && size % 8 === 0 && size >= sizes.min && size <= sizes.max
    : sizes.includes(size);
  if (fits) return;
  const expected = ranged ? `${sizes.min} to ${sizes.max}, in steps of 8` : sizes.join(" or ");
  const actual = typeof size === "number" ? size : typeName(size);
  throw new Refusal(`The size of ${algorithm} keys in bits must be ${expected}, not ${actual}`);
}

/** As in Java, a size stands for the NIST curve of that size. */
function curveFor(size: number | undefined, curve: string | undefined): string {
  if (curve === undefined) {
    if (size === undefined || [256, 384, 521].includes(size)) return `secp${size ?? 256}r1`;
    throw new InvalidParameterException("An EC size is 256, 384 or 521. For others, name a curve");
  }
  if (typeof curve !== "string" || size !== undefined) {
    throw new InvalidParameterException("An EC key takes either the name of a curve or a size");
  }
  return curve;
}

function request(algorithm: string, source: KeySource, options: KeyOptions): KeyRequest {
  const { extractable = false } = options;
  if (typeof extractable !== "boolean") {
    throw new IllegalArgumentException(
      `extractable must be true or false, not ${typeName(extractable)}`,
    );
  }
  const { type } = KINDS[algorithm];
  const uses = usesFor(algorithm, options.uses);
  return { type, algorithm, uses, narrowable: options.uses === undefined, extractable, source };
}

/** Whether a key may do all that its algorithm can. */
export function hasDefaultUses({
  algorithm,
  uses,
}: Pick<KeyTraits, "algorithm" | "uses">): boolean {
  return KINDS[algorithm].uses.every((use) => uses.includes(use));
}

function usesFor(algorithm: string, asked: readonly KeyUse[] | undefined): KeyUse[] {
  const { type, uses: possible } = KINDS[algorithm];
  const wanted = asked === undefined ? possible : asked;
  const allowed = type === "private" ? [...possible, ...PUBLIC_USES] : possible;
  if (Array.isArray(wanted) && wanted.every((use: KeyUse) => allowed.includes(use))) {
    const uses = ALL_USES.filter((use) => possible.includes(use) && wanted.includes(use));
    if (uses.length > 0) return uses;
  }
  throw new IllegalArgumentException(
    `The uses of ${algorithm} keys are a list of one or more of: ${possible.join(", ")}`,
  );
}
