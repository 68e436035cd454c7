import { addonPart } from "../addon.js";
import { SCRATCH_BYTES } from "../native-cipher.js";
import { resultTaker, type DirectCalls } from "./direct-gcm.js";

let takeResult: ((bytes: Uint8Array) => void) | undefined;

/**
 * Fills a short array from the operating system's generator, for a third of the cost of a call to
 * `node:crypto`. Returns false if the array is too long, or the addon can't be used.
 */
export function drawThroughAddon(bytes: Uint8Array): boolean {
  const { length } = bytes;
  const calls = length <= SCRATCH_BYTES ? addonPart<DirectCalls>("cpu") : undefined;
  if (!calls?.random(length)) return false;
  (takeResult ??= resultTaker(calls.result))(bytes);
  return true;
}
