/** How the provider reaches a label or token key. None of this is visible to callers. */
import { InvalidKeyException } from "../errors.js";
import type { Key } from "../keys/key.js";
import type { Task } from "../util/task.js";
import type { DeviceKey, Mechanism } from "./device-key.js";
import type { KeyTraits, KeyUse } from "./traits.js";

/**
 * Where a key's work runs: in this process, with a clear key that the embedded token holds, or
 * inside a PKCS#11 token.
 */
export type Place =
  | { readonly clear: Key; readonly device?: never }
  | { readonly device: DeviceKey; readonly clear?: never };

/** A token's hold on one key. Only the tasks call the token. */
export interface Custody {
  /** The same object for all the keys of one open token. */
  readonly token: object;
  readonly traits: KeyTraits;
  /** Throws if the token is closed or the key is gone, as far as this process knows. */
  place(): Place;
  /** Unwraps under this key, inside a PKCS#11 token, to a token key. `null` for bad data. */
  unwrap(
    mechanism: Mechanism,
    wrapped: Uint8Array,
    algorithm: string,
    type: KeyTraits["type"],
  ): Task<Key | null>;
  /** Makes a token key of this key's token from a clear one. */
  adopt(clear: Key): Task<Key>;
}

const custodies = new WeakMap<Key, Custody>();

export function takeIntoCustody(key: Key, custody: Custody): void {
  custodies.set(key, custody);
}

/** `undefined` for a clear key. */
export function custodyOf(key: Key): Custody | undefined {
  return key.form === "clear" ? undefined : custodies.get(key);
}

/** Where to run one use of a key of any form. It makes no call to a token. */
export function placeOf(key: Key, use: KeyUse): Place {
  const custody = custodyOf(key);
  if (custody === undefined) return { clear: key };
  const { uses } = custody.traits;
  if (!uses.includes(use)) {
    throw new InvalidKeyException(
      `This key may not be used to ${use}. Its uses: ${uses.join(", ") || "none"}`,
    );
  }
  return custody.place();
}
