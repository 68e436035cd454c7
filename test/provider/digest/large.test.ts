/** Inputs over 2 GiB, in one call. They take minutes, and 5 GiB, so they need KEYTIER_LARGE=1. */
import { describe, expect, it } from "vitest";
import { Mac, MessageDigest, SecretKeySpec } from "../../../src/index.js";
import { GENERAL_PATHS, usePath } from "../../support/paths.js";

// From `head -c 2147483665 /dev/zero`, through `sha256sum` and `openssl mac`.
const LENGTH = 2 ** 31 + 17;
const SHA_256 = "d9378e43c0e666027848e63668ba0a821b4726843e366626946e3823b477299e";
const MACS = [
  ["HmacSHA256", "8bcd0c9702a8b35ce994cd57e8c31dfa6f96b36a1267cdccbc953cfb72202299"],
  ["AESCMAC", "40ef0ed075d7b380c62e2cfb2a6d55b5"],
];

describe.runIf(process.env.KEYTIER_LARGE === "1").each(GENERAL_PATHS)("2 GiB on $name", (path) => {
  usePath(path);

  it("SHA-256, blocking and not", async () => {
    const digest = MessageDigest.getInstance("SHA-256");
    expect(digest.digest(Buffer.alloc(LENGTH)).toString("hex")).toBe(SHA_256);
    expect((await digest.digestAsync(Buffer.alloc(LENGTH))).toString("hex")).toBe(SHA_256);
  });

  it.each(MACS)("%s", (algorithm, expected) => {
    const mac = Mac.getInstance(algorithm);
    mac.init(new SecretKeySpec(Buffer.alloc(32, 7), algorithm));
    expect(mac.doFinal(Buffer.alloc(LENGTH)).toString("hex")).toBe(expected);
  });
});
