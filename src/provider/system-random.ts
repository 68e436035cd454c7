import { SecureRandomSpi } from "../engines/secure-random.js";
import { nodeCrypto } from "../util/node-crypto.js";

const RESERVE_BYTES = 2048;
const LONGEST_FROM_RESERVE = 16;
/** `randomFillSync` takes under 2 GiB a call. */
const LONGEST_CALL = 2 ** 30;

// A call to the generator costs several small messages, so IVs come from a reserve. Each thread
// has its own, and Node's child processes start afresh, so no two ever hold the same bytes.
let reserve: Buffer | undefined;
let used = RESERVE_BYTES;

/** OpenSSL's generator in Node, seeded by the operating system. */
export class SystemRandomSpi extends SecureRandomSpi {
  /** A seed could only add to the generator's own, and Node offers no way in. */
  engineSetSeed(): void {}

  engineNextBytes(bytes: Uint8Array): void {
    const { length } = bytes;
    if (length > LONGEST_FROM_RESERVE) {
      for (let at = 0; at < length; at += LONGEST_CALL) {
        nodeCrypto().randomFillSync(bytes.subarray(at, at + LONGEST_CALL));
      }
      return;
    }
    reserve ??= Buffer.alloc(RESERVE_BYTES);
    if (used + length > RESERVE_BYTES) {
      nodeCrypto().randomFillSync(reserve);
      used = 0;
    }
    for (let i = 0; i < length; i++, used++) {
      bytes[i] = reserve[used];
      reserve[used] = 0;
    }
  }

  engineGenerateSeed(length: number): Uint8Array {
    const seed = Buffer.alloc(length);
    this.engineNextBytes(seed);
    return seed;
  }
}
