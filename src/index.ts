/** The public API of keytier. Whatever is exported here is kept in every later release. */
import { Security } from "./engines/security.js";
import { KeytierProvider } from "./provider/keytier-provider.js";

Security.addProvider(new KeytierProvider());

export * from "./errors.js";
export * from "./api/framework.js";
export * from "./api/ciphers.js";
export * from "./api/cipher-tools.js";
export * from "./api/digests.js";
export * from "./api/asymmetric-keys.js";
export * from "./api/asymmetric-operations.js";
export * from "./token/index.js";
export * from "./envelope/index.js";
