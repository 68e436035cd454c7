// The floor under `Cipher` for AES-GCM: one call into the addon, with no `init` and no checks.
import linker from "../../dist/core.cjs";
import { TAG_BYTES } from "./messages.js";
import { assertSameBytes, repeating } from "./race.js";

const { Secret } = linker.exportsOf("core", "keys/secret.ts");
const { Nonce } = linker.exportsOf("core", "util/nonce.ts");
const { cpuCiphers } = linker.exportsOf("base", "tiers/cpu/index.ts");
const { OPEN, SEAL } = linker.exportsOf("base", "tiers/cpu/direct-gcm.ts");

/** Makes a contender for each direction, or none where there is no kernel. */
export function crossingContenders({ algorithm, key, text, messages: [{ iv, sealed }] }) {
  const kernel = cpuCiphers.aesGcm(new Secret(key));
  if (kernel === undefined) return {};
  kernel.reload();
  const { Collector } = linker.exportsOf("base", "util/collector.ts");
  const [{ aad }, aadParts] = [algorithm, new Collector("AAD")];
  const message = { nonce: Nonce.of(iv), aadParts, tagLength: TAG_BYTES };

  function contender(step, input, expected) {
    const output = Buffer.alloc(expected.length);
    // The AAD is copied for each message, as `updateAAD` must copy it.
    const cross = () => {
      if (aad && kernel.gcm.aadLoan.borrower !== aadParts) aadParts.borrow(kernel.gcm.aadLoan);
      if (aad) aadParts.add(aad);
      kernel.gcm.attempt(kernel, step, message, input, 0, input.length, output, 0);
      if (aad) aadParts.forget();
    };
    cross();
    assertSameBytes("The crossing", { keytier: output, OpenSSL: expected });
    return repeating(cross);
  }
  return { encrypt: contender(SEAL, text, sealed), decrypt: contender(OPEN, sealed, text) };
}
