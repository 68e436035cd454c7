import { createHmac } from "node:crypto";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import {
  IllegalStateException,
  InvalidKeyException,
  Mac,
  SecretKeySpec,
  type Token,
} from "../../../src/index.js";
import { seededBytes } from "../../support/bytes.js";
import { TOKEN_KINDS } from "../../support/tokens.js";

const secret = seededBytes("secret", 32);
const text = seededBytes("text", 100);

function macWith(algorithm: string, key) {
  const mac = Mac.getInstance(algorithm);
  mac.init(key);
  return mac;
}

describe.each(TOKEN_KINDS)("Mac with a key in the $kind token", ({ kind, site }) => {
  let token: Token;
  let place: ReturnType<typeof site>;
  beforeAll(async () => void (token = await (place = site()).open()));
  afterAll(() => token.close());
  const held = (algorithm: string, options = {}) =>
    token.importKey(new SecretKeySpec(secret, algorithm), options);

  it("keeps to the key's algorithm and uses", async () => {
    const [aes, hmac] = [await held("AES"), await held("HmacSHA256")];
    const decryptOnly = await held("AES", { uses: ["decrypt"] });
    expect(() => macWith("HmacSHA256", aes)).toThrow(InvalidKeyException);
    expect(() => macWith("AESCMAC", hmac)).toThrow(InvalidKeyException);
    expect(() => macWith("AESCMAC", decryptOnly)).toThrow(InvalidKeyException);
  });

  it.each([
    ["HmacSHA256", "HmacSHA256"],
    ["AESCMAC", "AES"],
  ])("%s stops when the token is closed", async (algorithm, keyAlgorithm) => {
    const other = await place.open();
    const mac = macWith(algorithm, await other.importKey(new SecretKeySpec(secret, keyAlgorithm)));
    mac.update(text);
    await other.close();
    expect(() => mac.doFinal()).toThrow(/closed|destroyed/);
  });

  if (kind === "embedded") return;

  it("calls the token once for an HMAC, and not in init or update", async () => {
    const key = await held("HmacSHA256");
    macWith("HmacSHA256", key).doFinal();
    const before = token.stats().pool.calls;
    const mac = macWith("HmacSHA256", key);
    mac.update(text);
    expect(token.stats().pool.calls).toBe(before);
    await mac.doFinalAsync(text);
    expect(token.stats().pool.calls).toBe(before + 1);
  });

  it("collects 64 MiB of parts, refuses more, and then needs reset", async () => {
    const mac = macWith("HmacSHA256", await held("HmacSHA256"));
    const limit = Buffer.alloc(64 << 20);
    mac.update(limit);
    expect(() => mac.update(0)).toThrow(/can't be longer than 67108864 bytes/);
    expect(() => mac.doFinal()).toThrow(IllegalStateException);
    mac.reset();
    expect(mac.doFinal(text)).toEqual(createHmac("sha256", secret).update(text).digest());
  });
});
