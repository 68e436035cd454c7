export type { TokenInfo, TokenStats } from "./device.js";
export * from "./errors.js";
export type { KeyUse } from "./traits.js";
