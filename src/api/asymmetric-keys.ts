export * from "../engines/algorithm-parameter-generator.js";
export * from "../engines/encrypted-private-key-info.js";
export * from "../engines/key-factory.js";
export * from "../engines/key-pair-generator.js";
export { ECPrivateKey, ECPublicKey } from "../keys/ec-keys.js";
export { DHPrivateKey, DHPublicKey, DSAPrivateKey, DSAPublicKey } from "../keys/group-keys.js";
export { fromKeyObject, toKeyObject } from "../keys/key-object.js";
export { EdECPrivateKey, EdECPublicKey, XECPrivateKey, XECPublicKey } from "../keys/octet-keys.js";
export {
  RSAMultiPrimePrivateCrtKey,
  RSAPrivateCrtKey,
  RSAPrivateKey,
  RSAPublicKey,
} from "../keys/rsa-keys.js";
export { PassphraseException } from "../provider/key-files/errors.js";
export * from "../provider/key-files/parse-key.js";
export * from "../spec/dh-specs.js";
export * from "../spec/dsa-specs.js";
export { ECFieldF2m, ECFieldFp, type ECField } from "../spec/ec-field.js";
export * from "../spec/ec-key-specs.js";
export { ECParameterSpec, ECPoint, EllipticCurve } from "../spec/ec-parameter-spec.js";
export * from "../spec/encoded-key-spec.js";
export * from "../spec/named-parameter-spec.js";
export * from "../spec/rsa-crt-key-specs.js";
export * from "../spec/rsa-key-specs.js";
export {
  MGF1ParameterSpec,
  OAEPParameterSpec,
  PSource,
  PSSParameterSpec,
} from "../spec/rsa-padding-specs.js";
