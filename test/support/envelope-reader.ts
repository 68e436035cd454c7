/** A second reader of envelopes, written from docs/formats.md with `node:crypto` alone. */
import { createDecipheriv, hkdfSync } from "node:crypto";

function openGcm(key: Buffer, iv: Buffer, aad: Buffer, sealed: Buffer) {
  const decipher = createDecipheriv(`aes-${key.length * 8}-gcm` as "aes-256-gcm", key, iv);
  decipher.setAAD(aad).setAuthTag(sealed.subarray(-16));
  return Buffer.concat([decipher.update(sealed.subarray(0, -16)), decipher.final()]);
}

export function readEnvelope(envelope: Buffer, key: Buffer, aad = Buffer.alloc(0)) {
  let at = 0;
  const take = (length: number) => envelope.subarray(at, (at += length));
  if (take(5).toString("latin1") !== "KTEV\x01") throw new Error("Not a version 1 envelope");
  const kind = take(1)[0];
  const name = take(take(1)[0]);
  const opening = envelope.subarray(0, at);
  const [iv, wrapped, commitment, number] = [take(take(1)[0]), take(48), take(32), take(7)];

  const dataKey = openGcm(key, iv, Buffer.concat([opening, commitment]), wrapped);
  const derived = Buffer.from(hkdfSync("sha256", dataKey, "", "keytier envelope 1", 64));
  if (!derived.subarray(32).equals(commitment)) throw new Error("Wrong commitment");

  const parts = [];
  for (let index = 0, last = false; !last; index++) {
    const segment = take(65536 + 16);
    if (segment.length < 16) throw new Error("Cut short");
    last = segment.length < 65536 + 16;
    const nonce = Buffer.concat([number, Buffer.alloc(4), Buffer.of(Number(last))]);
    nonce.writeUInt32BE(index, 7);
    parts.push(openGcm(derived.subarray(0, 32), nonce, index ? Buffer.alloc(0) : aad, segment));
  }
  const id = dataKey.toString("hex");
  return {
    plaintext: Buffer.concat(parts),
    kind,
    name,
    dataKey: id,
    number: number.toString("hex"),
  };
}
