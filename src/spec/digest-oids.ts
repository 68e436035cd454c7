/** The OIDs of digests, by Java's names. They sit this low because an RSASSA-PSS key holds some. */
const NIST = "2.16.840.1.101.3.4.2";

export const DIGEST_OIDS: Readonly<Record<string, string>> = {
  MD5: "1.2.840.113549.2.5",
  "SHA-1": "1.3.14.3.2.26",
  "SHA-224": `${NIST}.4`,
  "SHA-256": `${NIST}.1`,
  "SHA-384": `${NIST}.2`,
  "SHA-512": `${NIST}.3`,
  "SHA-512/224": `${NIST}.5`,
  "SHA-512/256": `${NIST}.6`,
  "SHA3-224": `${NIST}.7`,
  "SHA3-256": `${NIST}.8`,
  "SHA3-384": `${NIST}.9`,
  "SHA3-512": `${NIST}.10`,
  SM3: "1.2.156.10197.1.401",
};

/** The name and OID of a digest, from either, in any letter case, with or without the hyphen. */
export function identifyDigest(given: string): { name: string; oid: string } | undefined {
  const wanted = given.toUpperCase().replace(/^SHA$/, "SHA1");
  for (const [name, oid] of Object.entries(DIGEST_OIDS)) {
    if ([name, name.replace("SHA-", "SHA"), oid].includes(wanted)) return { name, oid };
  }
  return undefined;
}
