/**
 * `keytier/helix`: the Helix stream cipher, for reading and writing old data. It is broken when a
 * nonce repeats, so use it in nothing new.
 */
export { MessageAuthenticationException } from "./errors.js";
export { HelixParameterSpec } from "./parameter-spec.js";
export { HelixDecryption, HelixEncryption, type HelixPrimitive } from "./primitives.js";
export { HelixProvider } from "./provider.js";
