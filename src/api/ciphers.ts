export { CipherSpi, type CipherParameters } from "../engines/cipher-spi.js";
export { GCMParameterSpec } from "../spec/gcm-parameter-spec.js";
export { IvParameterSpec } from "../spec/iv-parameter-spec.js";
