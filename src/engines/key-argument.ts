import { InvalidKeyException } from "../errors.js";
import { isKey, type Key } from "../keys/key.js";
import { typeName } from "../util/arguments.js";

/** Checks what a caller gave as half of a key pair. */
export function checkKey(key: unknown): asserts key is Key {
  if (isKey(key)) return;
  throw new InvalidKeyException(
    `A key is needed, not ${typeName(key)}. parseKey and fromKeyObject make one from other forms`,
  );
}
