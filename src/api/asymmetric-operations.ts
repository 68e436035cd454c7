export { KeyAgreement, KeyAgreementSpi } from "../engines/key-agreement.js";
export { SignatureSpi } from "../engines/signature-spi.js";
export { Signature } from "../engines/signature.js";
export { EdDSAParameterSpec } from "../spec/eddsa-parameter-spec.js";
export { HPKEParameterSpec, type HPKEExposure } from "../spec/hpke-parameter-spec.js";
export {
  SM2CipherParameterSpec,
  SM2ParameterSpec,
  type SM2Layout,
} from "../spec/sm2-parameter-specs.js";
