/** The types of key pair. Code that treats them differently switches over `family`, with no default. */
import type { KeyUse, Pkcs11KeyType } from "../mechanisms.js";
import { LATTICE_TYPES, type LatticeSet } from "./lattices.js";

export interface Described<Family, Name = Family> {
  readonly family: Family;
  /** Its name in Java and in OpenSSL. Java's keys of a family with several types give its name. */
  readonly name: Name;
  /** The name of its services, where Java has a longer one for them. */
  readonly serviceName?: string;
  readonly aliases: readonly string[];
  readonly oid: string;
  /** Java takes these as names too, but no key carries them. */
  readonly olderOids?: readonly string[];
  /** The type that `generateKeyPair` of `node:crypto` takes. */
  readonly nodeName: string;
  /** The `kty` of its JSON Web Keys. */
  readonly kty?: string;
  /** What its private keys can do. */
  readonly uses: readonly KeyUse[];
  /** The least size that `crypto.policy=strict` takes: NIST's for 112 bits of security. */
  readonly strictBits: number;
  /** PKCS#11 tokens hold the private keys of a type that has this. */
  readonly pkcs11?: Pkcs11KeyType;
}

/** A type of RFC 8410, which has one curve. Its `name` is also its `crv` in JOSE. */
interface OnOneCurve<Family, Name> extends Described<Family, Name> {
  /** The curve's own name, which PKCS#11 3.0 allows in `CKA_EC_PARAMS`. */
  readonly curveName: string;
  /** The prime of the field, and its size. */
  readonly p: bigint;
  readonly bits: number;
  /** The length of a key, public or private. */
  readonly bytes: number;
}

/** The curve a·x² + y² = 1 + (d / dDenominator)·x²·y² of RFC 8032. */
export interface EdwardsCurve extends OnOneCurve<"EdDSA", "Ed25519" | "Ed448"> {
  readonly equation: Readonly<Record<"a" | "d" | "dDenominator", bigint>>;
  /** The order of the base point. */
  readonly order: bigint;
  /** What `node:crypto` calls the hash of the prehashed variant. */
  readonly prehash: string;
  /** Whether the pure form is the form with an empty context, or an algorithm of its own. */
  readonly alwaysHasContext: boolean;
}

/** A curve of RFC 7748. */
export interface MontgomeryCurve extends OnOneCurve<"XDH", "X25519" | "X448"> {
  /** The u of each point of small order, besides 0, 1 and −1, which every such curve has. */
  readonly smallOrder: readonly bigint[];
}

/** The types whose keys are plain strings of bytes. */
export type OctetCurve = EdwardsCurve | MontgomeryCurve;

export type KeyPairType =
  | Described<"RSA", "RSA" | "RSASSA-PSS">
  | Described<"DSA">
  | Described<"DH">
  | Described<"EC">
  | OctetCurve
  | LatticeSet;

/** A key's algorithm, with the curves of EdDSA and XDH told apart. */
export type KeyKind = KeyPairType["name"];

const EDDSA = {
  family: "EdDSA",
  aliases: [],
  kty: "OKP",
  uses: ["sign"],
  strictBits: 224,
  pkcs11: { keyType: 0x40, generator: 0x1055, mechanisms: { EdDSA: 0x1057 } },
} as const;

const XDH = {
  ...EDDSA,
  family: "XDH",
  uses: ["derive"],
  pkcs11: { keyType: 0x41, generator: 0x1056, mechanisms: { ECDH: 0x1050 } },
} as const;

const FIELD_25519 = { p: 2n ** 255n - 19n, bits: 255 };
const FIELD_448 = { p: 2n ** 448n - 2n ** 224n - 1n, bits: 448 };

export const MIN_RSA_BITS = 512;
export const MAX_RSA_BITS = 16384;

/** The first type of a family is its default. */
export const KEY_TYPES: { readonly [Kind in KeyKind]: KeyPairType & { name: Kind } } = {
  RSA: {
    family: "RSA",
    name: "RSA",
    aliases: [],
    oid: "1.2.840.113549.1.1.1",
    olderOids: ["1.2.840.113549.1.1"],
    nodeName: "rsa",
    kty: "RSA",
    uses: ["decrypt", "unwrap", "sign"],
    strictBits: 2048,
    pkcs11: {
      keyType: 0x0,
      generator: 0x0,
      mechanisms: { "RSA-RAW": 0x3, "RSA-PKCS1": 0x1, "RSA-OAEP": 0x9, "RSA-PSS": 0xd },
    },
  },
  "RSASSA-PSS": {
    family: "RSA",
    name: "RSASSA-PSS",
    aliases: ["PSS"],
    oid: "1.2.840.113549.1.1.10",
    nodeName: "rsa-pss",
    uses: ["sign"],
    strictBits: 2048,
  },
  DSA: {
    family: "DSA",
    name: "DSA",
    aliases: [],
    oid: "1.2.840.10040.4.1",
    olderOids: ["1.3.14.3.2.12"],
    nodeName: "dsa",
    uses: ["sign"],
    strictBits: 2048,
  },
  DH: {
    family: "DH",
    name: "DH",
    serviceName: "DiffieHellman",
    aliases: ["DH"],
    oid: "1.2.840.113549.1.3.1",
    nodeName: "dh",
    uses: ["derive"],
    strictBits: 2048,
  },
  EC: {
    family: "EC",
    name: "EC",
    aliases: ["EllipticCurve"],
    oid: "1.2.840.10045.2.1",
    nodeName: "ec",
    kty: "EC",
    uses: ["sign", "derive"],
    strictBits: 224,
    pkcs11: { keyType: 0x3, generator: 0x1040, mechanisms: { ECDSA: 0x1041, ECDH: 0x1050 } },
  },
  Ed25519: {
    ...EDDSA,
    name: "Ed25519",
    oid: "1.3.101.112",
    nodeName: "ed25519",
    curveName: "edwards25519",
    ...FIELD_25519,
    bytes: 32,
    equation: { a: -1n, d: -121665n, dDenominator: 121666n },
    order: 0x1000000000000000000000000000000014def9dea2f79cd65812631a5cf5d3edn,
    prehash: "sha512",
    alwaysHasContext: false,
  },
  Ed448: {
    ...EDDSA,
    name: "Ed448",
    oid: "1.3.101.113",
    nodeName: "ed448",
    curveName: "edwards448",
    ...FIELD_448,
    bytes: 57,
    equation: { a: 1n, d: -39081n, dDenominator: 1n },
    order:
      0x3fffffffffffffffffffffffffffffffffffffffffffffffffffffff7cca23e9c44edb49aed63690216cc2728dc58f552378c292ab5844f3n,
    prehash: "shake256",
    alwaysHasContext: true,
  },
  X25519: {
    ...XDH,
    name: "X25519",
    oid: "1.3.101.110",
    nodeName: "x25519",
    curveName: "curve25519",
    ...FIELD_25519,
    bytes: 32,
    smallOrder: [
      325606250916557431795983626356110631294008115727848805560023387167927233504n,
      39382357235489614581723060781553021112529911719440698176882885853963445705823n,
    ],
  },
  X448: {
    ...XDH,
    name: "X448",
    oid: "1.3.101.111",
    nodeName: "x448",
    curveName: "curve448",
    ...FIELD_448,
    bytes: 56,
    smallOrder: [],
  },
  ...LATTICE_TYPES,
};

export const ALL_KEY_TYPES: readonly KeyPairType[] = Object.values(KEY_TYPES);
export const OCTET_CURVES = ALL_KEY_TYPES.filter((type) => "curveName" in type);

/** The type that has exactly this name. */
export function keyTypeNamed(name: string): KeyPairType | undefined {
  return Object.hasOwn(KEY_TYPES, name) ? KEY_TYPES[name as KeyKind] : undefined;
}

/** The curve that has this name or OID, in any letter case. */
export function findOctetCurve(
  name: string,
  among: readonly OctetCurve[] = OCTET_CURVES,
): OctetCurve | undefined {
  const wanted = name.toLowerCase();
  return among.find((curve) => curve.oid === wanted || curve.name.toLowerCase() === wanted);
}
