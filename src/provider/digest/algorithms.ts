/** The one table of digests. HMAC, signatures, OAEP and password-based encryption all read it. */
import { DIGEST_OIDS } from "../../spec/digest-oids.js";
import type { HashAlgorithm } from "../../tiers/hashes.js";

export interface DigestAlgorithm extends HashAlgorithm {
  /** Java's other names for it. */
  readonly aliases: readonly string[];
  readonly oid: string;
  /** Whether collisions can be found, so that `crypto.policy=strict` refuses it. */
  readonly weak: boolean;
  /** Java's name for HMAC over it. */
  readonly hmacName: string;
  readonly hmacOid: string | undefined;
}

const NIST = "2.16.840.1.101.3.4.2";
const RSADSI = "1.2.840.113549.2";

type Row = [
  name: string,
  aliases: string[],
  nodeName: string,
  length: number,
  blockSize: number,
  hmacOid?: string,
];

const ROWS: readonly Row[] = [
  ["MD5", [], "md5", 16, 64],
  ["SHA-1", ["SHA", "SHA1"], "sha1", 20, 64, `${RSADSI}.7`],
  ["SHA-224", ["SHA224"], "sha224", 28, 64, `${RSADSI}.8`],
  ["SHA-256", ["SHA256"], "sha256", 32, 64, `${RSADSI}.9`],
  ["SHA-384", ["SHA384"], "sha384", 48, 128, `${RSADSI}.10`],
  ["SHA-512", ["SHA512"], "sha512", 64, 128, `${RSADSI}.11`],
  ["SHA-512/224", ["SHA512/224"], "sha512-224", 28, 128, `${RSADSI}.12`],
  ["SHA-512/256", ["SHA512/256"], "sha512-256", 32, 128, `${RSADSI}.13`],
  ["SHA3-224", [], "sha3-224", 28, 144, `${NIST}.13`],
  ["SHA3-256", [], "sha3-256", 32, 136, `${NIST}.14`],
  ["SHA3-384", [], "sha3-384", 48, 104, `${NIST}.15`],
  ["SHA3-512", [], "sha3-512", 64, 72, `${NIST}.16`],
  ["SM3", [], "sm3", 32, 64, "1.2.156.10197.1.401.2"],
];

export const DIGESTS: readonly DigestAlgorithm[] = ROWS.map(
  ([name, aliases, nodeName, length, blockSize, hmacOid]) => ({
    name,
    aliases,
    nodeName,
    length,
    blockSize,
    oid: DIGEST_OIDS[name],
    weak: name === "MD5" || name === "SHA-1",
    hmacName: `Hmac${name.replace("SHA-", "SHA")}`,
    hmacOid,
  }),
);

/** The digest that a name, an alias or an OID stands for, in any letter case. */
export function findDigest(name: string): DigestAlgorithm | undefined {
  const wanted = name.toUpperCase();
  return DIGESTS.find(
    (digest) => digest.name === wanted || digest.oid === wanted || digest.aliases.includes(wanted),
  );
}

/** A digest that the calling code names itself, so that it can't be missing. */
export function digestNamed(name: string): DigestAlgorithm {
  const digest = findDigest(name);
  if (digest === undefined) throw new RangeError(`${name} is not in the table of digests`);
  return digest;
}
