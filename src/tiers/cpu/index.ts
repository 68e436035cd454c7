import type { CipherTier } from "../primitives.js";

export const cpuCiphers: CipherTier = { blockCipher: () => undefined, aesGcm: () => undefined };
