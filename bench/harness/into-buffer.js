// AES-GCM into the caller's buffer, as the plain loops that a program would have. The closures of
// messages.js, which serve any algorithm, would add a tenth to a message of 64 bytes.
import { Cipher, GCMParameterSpec, SecretKeySpec } from "../../dist/index.js";
import { nodeCalls, TAG_BYTES } from "./messages.js";
import { assertSameBytes } from "./race.js";

/** Makes a contender for each direction of a workload. */
export function intoBuffer({ algorithm, key: keyBytes, text, nextIv, messages }) {
  const { aad, transformation } = algorithm;
  const [cipher, key] = [Cipher.getInstance(transformation), new SecretKeySpec(keyBytes, "AES")];
  const output = Buffer.alloc(text.length + TAG_BYTES);
  function encrypt(count) {
    for (let i = 0; i < count; i++) {
      cipher.init(Cipher.ENCRYPT_MODE, key, new GCMParameterSpec(128, nextIv()));
      if (aad !== undefined) cipher.updateAAD(aad);
      cipher.doFinal(text, output);
    }
  }
  function decrypt(count) {
    for (let i = 0; i < count; i++) {
      const { iv, sealed } = messages[i % 2];
      cipher.init(Cipher.DECRYPT_MODE, key, new GCMParameterSpec(128, iv));
      if (aad !== undefined) cipher.updateAAD(aad);
      cipher.doFinal(sealed, output);
    }
  }
  encrypt(1);
  const expected = nodeCalls(algorithm, keyBytes).encrypt(cipher.getIV(), text);
  assertSameBytes("encrypt", { keytier: output, OpenSSL: expected });
  decrypt(2);
  assertSameBytes("decrypt", { keytier: output.subarray(0, text.length), text });
  return { encrypt, decrypt };
}
