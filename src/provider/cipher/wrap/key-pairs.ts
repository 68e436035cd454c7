import { NoSuchAlgorithmException } from "../../../errors.js";
import type { Key } from "../../../keys/key.js";

export function decodeHalfOfPair(_encoded: Uint8Array, algorithm: string, _type: number): Key {
  throw new NoSuchAlgorithmException(`${algorithm} KeyFactory not available.`);
}
