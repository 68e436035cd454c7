/** Key blobs, envelopes and the embedded token's files: any damage gets a typed error. */
import { createHash } from "node:crypto";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import fc from "fast-check";
import { expect, it } from "vitest";
import { Envelope, EnvelopeException, TokenOpenException } from "../../src/index.js";
import { parseTokenFile, unlock } from "../../src/token/embedded/vault.js";
import { damaged, fuzzing } from "../support/damage.js";
import { embeddedSite, failure } from "../support/tokens.js";

const site = embeddedSite();
const token = await site.open();
const key = await token.generateKey("AES", { label: "fuzz" });

it.each(["AES", "EC"])("refuses a damaged %s blob", async (algorithm) => {
  const held =
    algorithm === "EC"
      ? (await token.generateKeyPair("EC")).getPrivate()
      : await token.generateKey("AES");
  const property = fc.asyncProperty(damaged(held.getEncoded()!), async (blob) => {
    expect((await failure(token.loadKey(blob))).code).toMatch(/^ERR_(BLOB_|MASTER_NOT_FOUND)/);
  });
  await fc.assert(property, fuzzing(1000));
});

it.each([20, 70_000])(
  "refuses a damaged envelope of %i bytes, as a message and as a stream",
  async (length) => {
    const envelope = new Envelope(key);
    const sealed = await envelope.seal(Buffer.alloc(length));
    await envelope.open(sealed);
    const property = fc.asyncProperty(damaged(sealed), async (bytes) => {
      const asMessage = await failure(envelope.open(bytes));
      const asStream = await failure(buffer(Readable.from([bytes]).pipe(envelope.openStream())));
      expect(asMessage).toBeInstanceOf(EnvelopeException);
      expect(asStream).toBeInstanceOf(EnvelopeException);
    });
    await fc.assert(property, fuzzing(300));
  },
);

it("refuses a damaged record", async () => {
  const path = join(site.folder, "keys", readdirSync(join(site.folder, "keys"))[0]);
  const property = fc.asyncProperty(damaged(readFileSync(path)), async (bytes) => {
    writeFileSync(path, bytes);
    expect(await failure(token.getKey("fuzz"))).toBeInstanceOf(TokenOpenException);
  });
  await fc.assert(property, fuzzing(400));
});

const tokenFile = readFileSync(join(site.folder, "token"));

it("refuses a damaged token file before it spends time on the PIN", async () => {
  const property = fc.property(damaged(tokenFile), (bytes) => {
    expect(() => parseTokenFile(bytes, "token")).toThrow(TokenOpenException);
  });
  fc.assert(property, fuzzing(1000));
});

it("holds a token file with a good checksum to the limit on scrypt's cost", async () => {
  const byte = fc.oneof(fc.nat(3), fc.nat(24), fc.nat(255));
  const property = fc.asyncProperty(byte, byte, byte, async (logN, r, p) => {
    const body = Buffer.from(tokenFile.subarray(0, -8));
    body.set([logN, r, p], 5);
    const bytes = Buffer.concat([body, createHash("sha256").update(body).digest().subarray(0, 8)]);
    const work = 2 ** logN * r * p;
    // Those between are only slow, and the file as it was is good.
    fc.pre((work <= 2 ** 12 || work > 2 ** 23) && !bytes.equals(tokenFile));
    const { code } = await failure(() => unlock(parseTokenFile(bytes, "token"), site.pin));
    expect(code).toMatch(work > 2 ** 23 ? /DAMAGED/ : /^ERR_(TOKEN_DAMAGED|PIN_INCORRECT)$/);
  });
  await fc.assert(property, fuzzing(300));
});
