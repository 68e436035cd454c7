export type { TokenInfo, TokenStats } from "./device.js";
export * from "./errors.js";
export type { HeldKey, LabelKey, TokenKey } from "./held-key.js";
export type { MasterKeyInfo } from "./masters.js";
export type { TokenOptions } from "./options.js";
export type { OperationEvent, ReconnectEvent } from "./pkcs11/events.js";
export type { GenerateOptions, KeyOptions } from "./requests.js";
export { Token, type KeyInfo, type TokenHealth } from "./token.js";
export type { KeyUse } from "./traits.js";
