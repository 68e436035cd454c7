export { AlgorithmParameters, AlgorithmParametersSpi } from "../engines/algorithm-parameters.js";
export { Provider, type Implementation, type Service } from "../engines/provider.js";
export { SecureRandom, SecureRandomSpi } from "../engines/secure-random.js";
export { Security } from "../engines/security.js";
export type { Kernel, Tier } from "../engines/tier.js";
export type { Destroyable, Key, KeyForm, PrivateKey, PublicKey, SecretKey } from "../keys/key.js";
export { KeyPair } from "../keys/key-pair.js";
export { SecretKeySpec } from "../keys/secret-key-spec.js";
export type { AlgorithmParameterSpec, Class } from "../spec/algorithm-parameter-spec.js";
