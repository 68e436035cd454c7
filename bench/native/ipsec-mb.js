// Intel IPsec-MB (Debian's libipsec-mb-dev), looping in C inside this process, so that it can take
// turns with other peers on the same buffers.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";

const WORK = ["gcm-encrypt", "gcm-decrypt", "ctr", "cbc-decrypt"];

/**
 * Builds and loads the peer, or gives `undefined` where the library is not installed.
 *
 * `setKey(key)` takes 32 bytes. `run(work, iv, input, output, count)` does one of `WORK` `count`
 * times, and leaves the result in `output`. GCM has a 12-byte IV, no AAD, and its 16-byte tag after
 * the ciphertext; a wrong tag throws.
 */
export function loadIpsecMb() {
  if (!existsSync("/usr/include/intel-ipsec-mb.h")) return undefined;
  const folder = resolve(import.meta.dirname, "../../.cache/bench");
  const binary = join(folder, "ipsec-mb.node");
  const source = join(import.meta.dirname, "ipsec-mb.c");
  const headers = resolve(process.execPath, "../../include/node");
  mkdirSync(folder, { recursive: true });
  execFileSync("cc", [
    "-O2",
    "-shared",
    "-fPIC",
    "-I",
    headers,
    source,
    "-o",
    binary,
    "-lIPSec_MB",
  ]);
  const { setKey, run } = createRequire(import.meta.url)(binary);
  return { setKey, run: (work, ...rest) => run(WORK.indexOf(work), ...rest) };
}
