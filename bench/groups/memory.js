// Whether memory stays flat. Each loop is synchronous, so that no finalizer gets to run in it.
import { randomBytes } from "node:crypto";
import { Cipher, GCMParameterSpec, Mac, SecretKeySpec } from "../../dist/index.js";
import { targetCell } from "../harness/figures.js";
import { ivSequence } from "../harness/messages.js";

/** A leak of 3 bytes a message, or 24 a key, would be more. */
const ALLOWED_GROWTH_MIB = 16;
const READINGS = 50;

const [text, keyBytes] = [randomBytes(64), randomBytes(32)];
const key = new SecretKeySpec(keyBytes, "AES");
const [cipher, mac] = [Cipher.getInstance("AES/GCM/NoPadding"), Mac.getInstance("HmacSHA256")];
const nextIv = ivSequence(12);

function encrypt(key) {
  cipher.init(Cipher.ENCRYPT_MODE, key, new GCMParameterSpec(128, nextIv()));
  cipher.doFinal(text);
}

function useNewKey(index) {
  keyBytes.writeUInt32BE(index);
  const key = new SecretKeySpec(keyBytes, "AES");
  encrypt(key);
  mac.init(key);
  mac.doFinal(text);
}

const LOOPS = [
  ["Ten million AES-GCM messages", 10e6, () => encrypt(key)],
  ["A million keys, each in AES-GCM and HMAC, and never destroyed", 1e6, useNewKey],
];

export function* measure() {
  for (const [Work, count, once] of LOOPS) {
    const readings = [];
    for (let index = 0; index < count; index++) {
      once(index);
      if ((index + 1) % (count / READINGS) === 0)
        readings.push(process.memoryUsage.rss() / 2 ** 20);
    }
    const early = Math.max(...readings.slice(0, READINGS / 5));
    const peak = Math.max(...readings);
    yield [
      "memory",
      {
        Work,
        "Peak in the first fifth": `${Math.round(early)} MiB`,
        "Peak in all": `${Math.round(peak)} MiB`,
        Target: targetCell(
          `under ${ALLOWED_GROWTH_MIB} MiB more`,
          peak - early < ALLOWED_GROWTH_MIB,
        ),
      },
    ];
  }
}
