export { Cipher } from "../engines/cipher.js";
export { CipherSpi, type CipherParameters } from "../engines/cipher-spi.js";
export { KeyGenerator, KeyGeneratorSpi } from "../engines/key-generator.js";
export { ChaCha20ParameterSpec } from "../spec/chacha20-parameter-spec.js";
export { GCMParameterSpec } from "../spec/gcm-parameter-spec.js";
export { IvParameterSpec } from "../spec/iv-parameter-spec.js";
export { RC2ParameterSpec } from "../spec/rc2-parameter-spec.js";
