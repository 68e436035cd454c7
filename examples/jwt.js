// Signs a JWT with a key that never leaves the token, and verifies it with jose, as any other
// service would. It makes the key "jwt" if the token has none.
//
//   export KEYTIER_TOKEN="pkcs11:token=app?module-path=/usr/lib/softhsm/libsofthsm2.so"
//   KEYTIER_PIN=… node examples/jwt.js
import { calculateJwkThumbprint, createLocalJWKSet, jwtVerify } from "jose";
import { Signature, Token, toKeyObject } from "keytier";

const LABEL = "jwt";
const ISSUER = "https://login.example";

const { KEYTIER_TOKEN: uri, KEYTIER_PIN: pin } = process.env;
if (!uri) {
  console.error("Set KEYTIER_TOKEN to a token's URI, and KEYTIER_PIN to its PIN");
  process.exit(2);
}

async function signJwt(key, kid, claims) {
  const encode = (part) => Buffer.from(JSON.stringify(part)).toString("base64url");
  const signed = `${encode({ alg: "ES256", typ: "JWT", kid })}.${encode(claims)}`;
  // A JWT has r‖s where X.509 and plain SHA256withECDSA have DER.
  const signer = Signature.getInstance("SHA256withECDSAinP1363Format");
  signer.initSign(key);
  signer.update(Buffer.from(signed));
  const signature = await signer.signAsync();
  console.log(`Signed on the ${signer.getTier()} tier, with a ${key.form} key`);
  return `${signed}.${signature.toString("base64url")}`;
}

const token = await Token.open(uri, { pin });
try {
  if (!(await token.listKeys()).some(({ label }) => label === LABEL)) {
    await token.generateKeyPair("EC", { curve: "secp256r1", label: LABEL, uses: ["sign"] });
  }
  const jwk = toKeyObject(await token.getPublicKey(LABEL)).export({ format: "jwk" });
  const kid = await calculateJwkThumbprint(jwk);

  const now = Math.floor(Date.now() / 1000);
  const claims = { iss: ISSUER, sub: "user-42", iat: now, exp: now + 600 };
  const jwt = await signJwt(await token.getKey(LABEL), kid, claims);
  console.log(jwt);

  // The other service has only this key set, which the issuer publishes.
  const keys = createLocalJWKSet({ keys: [{ ...jwk, kid }] });
  const { payload } = await jwtVerify(jwt, keys, { issuer: ISSUER, algorithms: ["ES256"] });
  console.log(`jose verified it, for ${payload.sub}`);
} finally {
  await token.close();
}
