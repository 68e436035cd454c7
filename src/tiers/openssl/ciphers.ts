import type { CipherTier } from "../primitives.js";

export const opensslCiphers: CipherTier = { blockCipher: () => undefined, aesGcm: () => undefined };
