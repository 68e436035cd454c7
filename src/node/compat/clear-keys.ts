/** Finds the secret of a clear key in any of the forms that Node takes. */
import type { KeyObject } from "node:crypto";
import { isKeyObject } from "node:util/types";
import { liveSecretOf } from "../../keys/secret-key-spec.js";
import { Secret } from "../../keys/secret.js";
import { wipe } from "../../util/bytes.js";
import { readParameter } from "./arguments.js";

/** A message's hold on its key. */
export interface KeyLease {
  /** Throws if the key has been destroyed, or its token closed. */
  assertUsable(): void;
  release(): void;
}

/** A secret, which is destroyed when its last lease ends. */
export class SecretLease implements KeyLease {
  readonly secret: Secret;
  #holders = 1;

  constructor(secret: Secret) {
    this.secret = secret;
  }

  assertUsable(): void {
    this.secret.assertAlive();
  }

  renew(): this {
    this.#holders++;
    return this;
  }

  release(): void {
    if (--this.#holders === 0) this.secret.destroy();
  }
}

/** A `KeyObject` can't change, so its schedule is kept for as long as it lives. */
const ofKeyObjects = new WeakMap<KeyObject, SecretLease>();

/**
 * Programs pass the same bytes for every message, and preparing a key costs as much as a short
 * message. So the last such key is kept, for this long at most.
 */
const KEPT_MS = 1000;
let last: SecretLease | undefined;
let timer: NodeJS.Timeout | undefined;

/** Returns `undefined` unless `key` is a clear secret key, and is not empty. */
export function leaseSecret(key: unknown): SecretLease | undefined {
  if (typeof key === "object" && !ArrayBuffer.isView(key)) {
    const own = liveSecretOf(key);
    // The key object itself holds the first lease, which never ends.
    if (own) return new SecretLease(own).renew();
    if (isKeyObject(key)) return leaseKeyObject(key);
  }
  const bytes = readParameter(key);
  const lease = bytes?.length ? leaseBytes(bytes) : undefined;
  if (typeof key === "string" && bytes) wipe(bytes);
  return lease;
}

function leaseKeyObject(key: KeyObject): SecretLease | undefined {
  let lease = ofKeyObjects.get(key);
  if (lease === undefined) {
    if (!key.symmetricKeySize) return undefined;
    const bytes = key.export();
    ofKeyObjects.set(key, (lease = new SecretLease(new Secret(bytes))));
    wipe(bytes);
  }
  return lease.renew();
}

function leaseBytes(bytes: Uint8Array): SecretLease {
  if (last === undefined || !isSameKey(last.secret.bytes, bytes)) {
    last?.release();
    last = new SecretLease(new Secret(bytes));
    timer ??= setTimeout(forgetLast, KEPT_MS).unref();
  }
  return last.renew();
}

function forgetLast(): void {
  last?.release();
  last = timer = undefined;
}

/** This reads every byte. `timingSafeEqual` would cost more than preparing the key again. */
function isSameKey(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false;
  let difference = 0;
  let i = 0;
  // V8 checks both arrays again on each turn, so it is quicker to take four bytes a turn.
  for (; i + 4 <= a.length; i += 4) {
    difference |=
      (a[i] ^ b[i]) | (a[i + 1] ^ b[i + 1]) | (a[i + 2] ^ b[i + 2]) | (a[i + 3] ^ b[i + 3]);
  }
  for (; i < a.length; i++) difference |= a[i] ^ b[i];
  return difference === 0;
}
