import { createDecipheriv, hkdfSync } from "node:crypto";
import { finished } from "node:stream/promises";
import { expect, it } from "vitest";
import { Envelope, SecretKeySpec } from "../../src/index.js";
import { hex, seededBytes } from "../support/bytes.js";

const MIB = 1024 * 1024;

function openGcm(key: Buffer, iv: Buffer, aad: Buffer[], sealed: Buffer) {
  const gcm = createDecipheriv("aes-256-gcm", key, iv).setAuthTag(sealed.subarray(-16));
  gcm.setAAD(Buffer.concat(aad));
  return Buffer.concat([gcm.update(sealed.subarray(0, -16)), gcm.final()]);
}

it("seals and opens a stream of over 4 GiB, and numbers its last segment rightly", async () => {
  const key = seededBytes("key", 32);
  const envelope = new Envelope(new SecretKeySpec(key, "AES"));
  const reusing = () => {
    const buffer = Buffer.alloc(2 * MIB);
    return { allocate: () => buffer };
  };
  const [sealing, opening] = [envelope.sealStream(reusing()), envelope.openStream(reusing())];
  const block = seededBytes("block", MIB);
  const tail = Buffer.from("the end");
  const sealed: Buffer[] = [];
  let [opened, wrong] = [0, 0];
  sealing.on("data", (chunk) => sealed.push(chunk));
  opening.on("data", (chunk) => {
    if (!chunk.equals(chunk.length === MIB ? block : tail)) wrong++;
    opened += chunk.length;
  });
  const write = (stream: typeof sealing, chunk: Buffer) =>
    new Promise((resolve) => stream.write(chunk, resolve));

  let header: Buffer | undefined;
  for (let i = 0; i < 4097; i++) {
    await write(sealing, block);
    header ??= sealed[0];
    for (const chunk of sealed.splice(0)) await write(opening, chunk);
  }
  await finished(sealing.end(tail));
  await finished(opening.end(sealed[0]));
  expect([opened, wrong]).toEqual([4097 * MIB + tail.length, 0]);

  const part = (from: number, to: number) => header!.subarray(from, to);
  const dataKey = openGcm(key, part(16, 28), [part(0, 15), part(76, 108)], part(28, 76));
  const bodyKey = Buffer.from(hkdfSync("sha256", dataKey, "", "keytier envelope 1", 32));
  expect(openGcm(bodyKey, hex("00000000000000" + "00010010" + "01"), [], sealed[0])).toEqual(tail);
});
