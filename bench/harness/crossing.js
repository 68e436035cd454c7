// The floors under AES-GCM: its calls into the addon, with no object around them and no checks.
import linker from "../../dist/core.cjs";
import { TAG_BYTES } from "./messages.js";
import { assertSameBytes, repeating } from "./race.js";

const { Secret } = linker.exportsOf("core", "keys/secret.ts");
const { Nonce } = linker.exportsOf("core", "util/nonce.ts");
const { AeadState } = linker.exportsOf("base", "provider/cipher/aead/aead-state.ts");
const { cpuCiphers } = linker.exportsOf("base", "tiers/cpu/index.ts");
const { KernelSealer } = linker.exportsOf("base", "tiers/cpu/aes.ts");
const steps = linker.exportsOf("base", "tiers/cpu/direct-gcm.ts");

/** Reads the IV, as any API that takes one must for each message. */
function withIv(message, iv) {
  message.nonce.assign(Nonce.of(iv));
  return message;
}

/** One call for a whole message. Makes a contender for each direction, or none with no kernel. */
export function crossingContenders({ algorithm: { aad }, key, text, messages: [{ iv, sealed }] }) {
  const kernel = cpuCiphers.aesGcm(new Secret(key));
  if (kernel === undefined) return {};
  kernel.reload();
  const { aadLoan, attempt } = kernel.gcm;
  const message = new AeadState();
  const aadParts = message.aadCollector();

  function contender(step, input, expected) {
    const output = Buffer.alloc(expected.length);
    const cross = () => {
      // The AAD is copied, because its owner may change it before `doFinal`.
      if (aad && aadLoan.borrower !== aadParts) aadParts.borrow(aadLoan);
      if (aad) aadParts.add(aad);
      attempt(kernel, step, withIv(message, iv), input, 0, input.length, output, 0);
      if (aad) aadParts.forget();
    };
    cross();
    assertSameBytes("The crossing", { keytier: output, OpenSSL: expected });
    return repeating(cross);
  }
  return {
    encrypt: contender(steps.SEAL, text, sealed),
    decrypt: contender(steps.OPEN, sealed, text),
  };
}

/** The two calls of `createCipheriv`'s `update` and `final`, with the buffers that they return. */
export function partCrossings(key, iv, text, ciphertext, tag) {
  const kernel = cpuCiphers.aesGcm(new Secret(key));
  if (kernel === undefined) return {};
  const [sealer, message, none] = [new KernelSealer(kernel), new AeadState(), Buffer.alloc(0)];
  const { FIRST_PART, LAST_PART, OPENING } = steps;
  const part = (step, input, size) =>
    sealer.direct(step, message, input, 0, input.length, undefined, 0, size);

  function encrypt() {
    withIv(message, iv);
    sealer.begin();
    const first = part(FIRST_PART, text, text.length);
    return [first, Buffer.alloc(0), part(LAST_PART, none, TAG_BYTES)];
  }
  function decrypt() {
    withIv(message, iv);
    sealer.begin();
    const first = part(FIRST_PART | OPENING, ciphertext, text.length);
    return [first, part(LAST_PART | OPENING, tag, 0)];
  }
  assertSameBytes("The crossings", { keytier: encrypt(), OpenSSL: [ciphertext, tag] });
  assertSameBytes("The crossings", { keytier: decrypt(), OpenSSL: text });
  return { encrypt: repeating(encrypt), decrypt: repeating(decrypt) };
}
