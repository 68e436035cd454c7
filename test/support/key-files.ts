/** Key files as the `openssl` command writes them. */
import { execFileSync } from "node:child_process";

export function openssl(command: string, input?: Uint8Array | string) {
  return execFileSync("openssl", command.split(" "), { input, stdio: "pipe" });
}

const GENERATE = {
  RSA: "-algorithm RSA -pkeyopt rsa_keygen_bits:1024",
  "RSA of three primes":
    "-algorithm RSA -pkeyopt rsa_keygen_bits:1536 -pkeyopt rsa_keygen_primes:3",
  "RSASSA-PSS":
    "-algorithm RSA-PSS -pkeyopt rsa_keygen_bits:1024 -pkeyopt rsa_pss_keygen_md:sha256 -pkeyopt rsa_pss_keygen_saltlen:32",
  "P-256": "-algorithm EC -pkeyopt ec_paramgen_curve:P-256",
  "P-521": "-algorithm EC -pkeyopt ec_paramgen_curve:P-521",
  secp256k1: "-algorithm EC -pkeyopt ec_paramgen_curve:secp256k1",
  Brainpool: "-algorithm EC -pkeyopt ec_paramgen_curve:brainpoolP384r1",
  SM2: "-algorithm SM2",
  Ed25519: "-algorithm ED25519",
  Ed448: "-algorithm ED448",
  X25519: "-algorithm X25519",
  X448: "-algorithm X448",
  DH: "-algorithm DH -pkeyopt group:ffdhe2048",
};

export const KEY_KINDS = [...Object.keys(GENERATE), "DSA"];

const made = new Map();

/** One key of each kind: its PEM, and the DER of its two halves. */
export function opensslKey(kind: string) {
  if (!made.has(kind)) {
    const pem =
      kind === "DSA"
        ? openssl("dsaparam -noout -genkey 1024")
        : openssl(`genpkey ${GENERATE[kind]}`);
    const pkcs8 = openssl("pkcs8 -topk8 -nocrypt -outform DER", pem);
    made.set(kind, { pem: pem.toString(), pkcs8, spki: openssl("pkey -pubout -outform DER", pem) });
  }
  return made.get(kind);
}
