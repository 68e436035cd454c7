import { describe, expect, it } from "vitest";
import { Mac, MechanismException } from "../../../src/index.js";
import { hex } from "../../support/bytes.js";
import { PATHS, usePath } from "../../support/paths.js";
import { haveVectors, vectors } from "../../support/vectors.js";
import { hmacTier } from "./tiers.js";

/** SoftHSM and NSS lack these, and their keys never run anywhere else. */
const NOT_IN_TOKENS = /SHA512\/|SHA3-|SM3/;

async function check(mac: Mac, message: Buffer, expected: string) {
  const cut = Math.floor(message.length / 3);
  expect(mac.doFinal(message).toString("hex")).toBe(expected);
  mac.update(message, 0, cut);
  expect((await mac.doFinalAsync(message.subarray(cut))).toString("hex")).toBe(expected);
}

describe.skipIf(!haveVectors).each(PATHS)("published MACs on $name", (path) => {
  usePath(path);

  it("AESCMAC", async () => {
    for (const { key, msg, mac: expected } of vectors("aes-cmac")) {
      const mac = Mac.getInstance("AESCMAC");
      mac.init(await path.key(hex(key), "AES"));
      await check(mac, hex(msg), expected);
      expect(mac.getTier()).toBe(path.tier);
    }
  });

  if (!hmacTier(path)) return;

  it("HMAC", async () => {
    for (const { algorithm, key, msg, mac: expected } of vectors("hmac")) {
      const mac = Mac.getInstance(algorithm);
      mac.init(await path.key(hex(key), algorithm));
      if (path.tier === "token" && NOT_IN_TOKENS.test(algorithm)) {
        expect(() => mac.doFinal(hex(msg)), algorithm).toThrow(MechanismException);
        continue;
      }
      await check(mac, hex(msg), expected);
      expect(mac.getTier()).toBe(hmacTier(path));
    }
  });
});
