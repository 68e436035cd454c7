import { pss } from "../support/pairs.js";

const CURVES = [
  "secp192r1",
  "secp224r1",
  "secp256k1",
  "sm2p256v1",
  ...[224, 256, 320, 384, 512].map((bits) => `brainpoolP${bits}r1`),
];

/** The keys that an algorithm is tried with. */
export function keysFor(name: string) {
  if (/RSA/.test(name)) return ["RSA-1031"];
  if (/SM2/.test(name)) return ["sm2p256v1"];
  if (/^(SHA256|NONE)withECDSA$/.test(name))
    return ["secp256r1", "secp384r1", "secp521r1", ...CURVES];
  if (/ECDSA/.test(name)) return [/512|SHA1/.test(name) ? "secp521r1" : "secp256r1"];
  if (/withDSA/.test(name)) return [/SHA1|NONE/.test(name) ? "DSA-1024" : "DSA-2048"];
  return name === "EdDSA" ? ["Ed25519", "Ed448"] : [name];
}

export const specFor = (name: string, api) =>
  name === "RSASSA-PSS" ? pss("SHA-256", "SHA-256", 32, api) : undefined;
