// Messages of 64 bytes, where the time goes on everything but the cipher.
import { createCipheriv, createHmac, createSecretKey, hash, randomBytes } from "node:crypto";
import { Cipher, GCMParameterSpec, Mac, MessageDigest, SecretKeySpec } from "../../dist/index.js";
import { versus } from "../harness/figures.js";
import { ivSequence } from "../harness/messages.js";
import { assertSameBytes, race, repeating } from "../harness/race.js";

const GCM = "AES/GCM/NoPadding";

const text = randomBytes(64);
const keyBytes = randomBytes(32);
const [key, keyObject] = [new SecretKeySpec(keyBytes, "AES"), createSecretKey(keyBytes)];
const cipher = Cipher.getInstance(GCM);
const mac = Mac.getInstance("HmacSHA256");
const digest = MessageDigest.getInstance("SHA-256");

function ourGcm(cipher, key, iv) {
  cipher.init(Cipher.ENCRYPT_MODE, key, new GCMParameterSpec(128, iv));
  return cipher.doFinal(text);
}

function nodeGcm(key, iv) {
  const cipher = createCipheriv("aes-256-gcm", key, iv);
  return [cipher.update(text), cipher.final(), cipher.getAuthTag()];
}

/** Other key bytes for each IV. */
function keyFor(iv) {
  bytesOfNewKey.writeUInt32BE(iv.readUInt32BE(8));
  return bytesOfNewKey;
}
const bytesOfNewKey = randomBytes(32);

const WORK = [
  {
    Work: "AES-256-GCM, a new key for each message",
    target: 2,
    ours: (iv) => ourGcm(cipher, new SecretKeySpec(keyFor(iv), "AES"), iv),
    node: (iv) => nodeGcm(keyFor(iv), iv),
  },
  {
    Work: "AES-256-GCM, a new `Cipher` for each message",
    ours: (iv) => ourGcm(Cipher.getInstance(GCM), key, iv),
    node: (iv) => nodeGcm(keyObject, iv),
  },
  {
    Work: "HMAC-SHA256",
    target: 5,
    ours() {
      mac.init(key);
      return mac.doFinal(text);
    },
    node: () => createHmac("sha256", keyObject).update(text).digest(),
  },
  {
    Work: "SHA-256, beside the one-shot `crypto.hash`",
    target: 3,
    ours: () => digest.digest(text),
    node: () => hash("sha256", text, "buffer"),
  },
];

export async function* measure() {
  const nextIv = ivSequence(12);
  for (const { Work, target, ours, node } of WORK) {
    const iv = nextIv();
    assertSameBytes(Work, { keytier: ours(iv), "node:crypto": node(iv) });
    const times = await race(
      { ours: repeating(() => ours(nextIv())), node: repeating(() => node(nextIv())) },
      { roundMs: 20 },
    );
    yield ["small", { Work, ...versus("node:crypto", times.ours, times.node, target) }];
  }
}
