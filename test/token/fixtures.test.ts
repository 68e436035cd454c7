/** What an earlier release stored must open in every later one. Never make these fixtures anew. */
import * as crypto from "node:crypto";
import { cpSync, readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { Envelope, Mac, SecretKeySpec, Signature, Token, type Key } from "../../src/index.js";
import { hex } from "../support/bytes.js";
import { inProject } from "../support/child.js";
import { readEnvelope } from "../support/envelope-reader.js";
import { scratchFolder } from "../support/scratch.js";

const fixture = (name: string) => readFileSync(inProject(`test/fixtures/${name}`));
const { pin, aesKey, ecPublicKey, blobs } = JSON.parse(`${fixture("key-blobs-v1.json")}`);
const envelopes: Record<string, string>[] = JSON.parse(`${fixture("envelopes-v1.json")}`);

const folder = scratchFolder();
cpSync(inProject("test/fixtures/embedded-token-v1"), folder, { recursive: true });
const token = await Token.open(`embedded:${folder}`, { pin });

function expectTheEcKey(key: Key) {
  const signature = Signature.getInstance("SHA256withECDSA");
  signature.initSign(key as never);
  const publicKey = { key: hex(ecPublicKey), format: "der", type: "spki" } as const;
  expect(crypto.verify("sha256", Buffer.alloc(0), publicKey, signature.sign())).toBe(true);
}

describe("version 1", () => {
  it("of the embedded token has its keys and masters", async () => {
    expect(await token.listKeys()).toMatchObject([
      { label: "clé/orders", algorithm: "AES", size: 256, extractable: false },
      { label: "jwt", algorithm: "EC", size: 256, uses: ["sign"] },
    ]);
    expect((await token.listMasterKeys()).map(({ generation }) => generation)).toEqual([1, 2]);
    expectTheEcKey(await token.getKey("jwt"));
  });

  it("of the key blob loads", async () => {
    expect(await token.needsReencipher(hex(blobs.oldMaster))).toBe(true);
    expectTheEcKey(await token.loadKey(hex(blobs.ec)));
    const key = await token.loadKey(hex(blobs.hmac));
    expect(key).toMatchObject({ size: 160, uses: ["sign"], extractable: true });
    const mac = Mac.getInstance("HmacSHA1");
    mac.init(key);
    expect(mac.doFinal()).toEqual(crypto.createHmac("sha1", hex(aesKey).subarray(0, 20)).digest());
  });

  it.each(envelopes)("of an envelope sealed under a $form key opens", async (frozen) => {
    const aad = Buffer.from(frozen.aad);
    for (const key of [
      new SecretKeySpec(hex(aesKey), "AES"),
      await token.getKey("clé/orders"),
      await token.loadKey(hex(blobs.oldMaster)),
      await token.loadKey(hex(blobs.reenciphered)),
    ]) {
      expect(`${await new Envelope(key).open(hex(frozen.sealed), { aad })}`).toBe(frozen.text);
    }
  });

  it("of an envelope in several segments opens", async () => {
    const [sealed, aad] = [fixture("envelope-stream-v1.bin"), Buffer.from("file")];
    const expected = Buffer.alloc(65536 + 100, "keytier");
    const envelope = new Envelope(await token.getKey(Envelope.inspect(sealed).label!));
    expect((await envelope.open(sealed, { aad })).equals(expected)).toBe(true);
    expect(readEnvelope(sealed, hex(aesKey), aad).plaintext.equals(expected)).toBe(true);
  });

  it("of the token and the blob can be read from docs/formats.md with node:crypto alone", () => {
    const open = (key: Buffer, aad: Buffer, sealed: Buffer) => {
      const gcm = crypto.createDecipheriv("aes-256-gcm", key, sealed.subarray(0, 12));
      gcm.setAAD(aad).setAuthTag(sealed.subarray(-16));
      return Buffer.concat([gcm.update(sealed.subarray(12, -16)), gcm.final()]);
    };
    const file = fixture("embedded-token-v1/token");
    const cost = { N: 2 ** file[5], r: file[6], p: file[7], maxmem: 2 ** 27 };
    const pinKey = crypto.scryptSync(pin, file.subarray(8, 24), 32, cost);
    const root = open(pinKey, file.subarray(0, 32), file.subarray(32, 92));

    const blob = hex(blobs.reenciphered);
    const name = `masters/${blob.toString("hex", 12, 28)}`;
    const record = open(
      root,
      Buffer.from(`KTER\x01${name}`),
      fixture(`embedded-token-v1/${name}`).subarray(5),
    );
    const master = record.subarray(2 + record.readUInt16BE());
    const mac = crypto.createHmac("sha256", master.subarray(32)).update(blob.subarray(0, -32));
    expect(mac.digest()).toEqual(blob.subarray(-32));
    expect(blob.toString("hex", 0, 12)).toBe("4b544b4201010200003f0100");
    const kwp = crypto.createDecipheriv(
      "id-aes256-wrap-pad",
      master.subarray(0, 32),
      hex("a65959a6"),
    );
    expect(kwp.update(blob.subarray(44 + 4 + 2 + 2, -32))).toEqual(hex(aesKey));
  });
});
