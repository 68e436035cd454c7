import { lazyModule } from "./lazy.js";

/** `node:crypto`, which takes longer to load than keytier does, and which AES often never needs. */
export const nodeCrypto = lazyModule<typeof import("node:crypto")>("node:crypto");
