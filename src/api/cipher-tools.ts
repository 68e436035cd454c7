export { CipherInputStream, CipherOutputStream } from "../engines/cipher-streams.js";
export { NullCipher } from "../engines/null-cipher.js";
export type { SealedObjectJson } from "../engines/sealed-format.js";
export { SealedObject } from "../engines/sealed-object.js";
