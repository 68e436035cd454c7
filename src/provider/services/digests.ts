import { DIGESTS, type DigestAlgorithm } from "../digest/algorithms.js";
import { DigestSpi } from "../digest/digest-spi.js";
import { hmac } from "../mac/hmac.js";
import { KeyedMacSpi } from "../mac/mac-spi.js";
import { ALL_FORMS, type ServiceRow } from "./row.js";

export function digestServices(): ServiceRow[] {
  return [...DIGESTS.map(digestRow), ...DIGESTS.map(hmacRow)];
}

function digestRow(digest: DigestAlgorithm): ServiceRow {
  return {
    type: "MessageDigest",
    algorithm: digest.name,
    aliases: [...digest.aliases, ...oidNames(digest.oid)],
    tiers: ["openssl", "software"],
    weak: digest.weak,
    create: () => new DigestSpi(digest),
  };
}

function hmacRow(digest: DigestAlgorithm): ServiceRow {
  const algorithm = hmac(digest);
  return {
    type: "Mac",
    algorithm: algorithm.name,
    aliases: oidNames(digest.hmacOid),
    tiers: ["openssl", "token", "software"],
    forms: ALL_FORMS,
    // HMAC does not rest on collision resistance, and one-time passwords still need HmacSHA1.
    weak: digest.name === "MD5",
    create: () => new KeyedMacSpi(algorithm),
  };
}

function oidNames(oid: string | undefined): string[] {
  return oid === undefined ? [] : [oid, `OID.${oid}`];
}
