/** sign, verify and digest. */
import * as crypto from "node:crypto";
import { beforeAll, describe, expect, it } from "vitest";
import { decodeSignature } from "../../src/cli/signature-file.js";
import { SecretKeySpec } from "../../src/index.js";
import { seededBytes } from "../support/bytes.js";
import { workspace } from "../support/command.js";
import { haveSoftHsm } from "../support/softhsm.js";
import { embeddedSite, softHsmSite } from "../support/tokens.js";

const site = haveSoftHsm ? softHsmSite() : embeddedSite();
const kt = workspace(site);
const message = seededBytes("message", 2_500_000);
const macKey = seededBytes("mac", 32);

beforeAll(async () => {
  kt.write("message", message);
  const token = await site.open();
  await token.importKey(new SecretKeySpec(macKey, "HmacSHA256"), { label: "mac" });
  await token.close();
});

describe("keytier sign and verify", () => {
  const pss = { padding: crypto.constants.RSA_PKCS1_PSS_PADDING, saltLength: 48 };
  it.each([
    ["rsa", "RSA --size 2048", "", "sha256", {}],
    ["pss", "RSA --size 2048", " -a SHA384withRSA/PSS", "sha384", pss],
    ["p521", "EC --curve P-521", "", "sha512", {}],
    ["ed", "Ed25519", "", null, {}],
  ])("agree with node:crypto for %s", async (label, kind, flags, digest, options) => {
    await kt.ok(`key generate ${label} --algorithm ${kind}`);
    await kt.ok(`key public ${label} -o ${label}.pem`);
    await kt.ok(`sign --key ${label} message -o ${label}.sig${flags}`);
    const key = { key: kt.read(`${label}.pem`), ...options };
    expect(crypto.verify(digest, message, key, kt.read(`${label}.sig`))).toBe(true);

    await kt.ok(`verify --key ${label} -s ${label}.sig message${flags}`);
    const other = await kt.run(`verify -p ${label}.pem -s ${label}.sig${flags}`, {
      input: "other",
    });
    expect(other).toMatchObject({ status: 6, stderr: expect.stringContaining("does not match") });
  });

  it("verify another's signature with no token, and refuse a malformed one", async () => {
    const { privateKey, publicKey } = crypto.generateKeyPairSync("ec", { namedCurve: "P-256" });
    kt.write("theirs.jwk", JSON.stringify(publicKey.export({ format: "jwk" })));
    const line = "verify --public-key theirs.jwk --signature - message";
    const input = crypto.sign("sha256", message, privateKey).toString("base64");
    await kt.ok(line, { input, env: { KEYTIER_TOKEN: "" } });
    expect((await kt.run(line, { input: input.slice(0, 40) })).status).toBe(6);
  });

  it("make and check a MAC with a secret key", async () => {
    const { stdout } = await kt.ok("sign --key mac --format hex message");
    expect(stdout).toBe(`${crypto.createHmac("sha256", macKey).update(message).digest("hex")}\n`);
    await kt.ok("verify --key mac -s - message", { input: stdout });
    expect(
      (await kt.run("verify --key mac -s - message", { input: stdout.slice(0, 32) })).status,
    ).toBe(6);
  });
});

describe("a signature file", () => {
  const bytes = seededBytes("signature", 71);
  const [hex, base64] = [bytes.toString("hex"), bytes.toString("base64")];
  it.each([
    bytes,
    `${hex.toUpperCase()}\r\n`,
    hex.replace(/..(?!$)/g, "$&:"),
    `EC-SHA2-256(my file)= ${hex}\n`,
    `\ufeff  ${base64.replace(/.{64}/g, "$&\r\n  ")}`,
    `"${base64.replace(/.{64}/g, "$&\\n")}"`,
    bytes.toString("base64url"),
    Buffer.from(`\ufeff${base64}\r\n`, "utf16le"),
    `-----BEGIN SIGNATURE-----\n${base64}\n-----END SIGNATURE-----\n`,
  ])("is read in form %#", (content) => {
    expect(decodeSignature(Buffer.from(content), "f")).toEqual(bytes);
  });

  it.each([
    ["\n", /empty/],
    [`Signature: ${base64}`, /not a signature alone/],
  ])("is refused when it holds something else (%#)", (content, why) => {
    expect(() => decodeSignature(Buffer.from(content), "f")).toThrow(why);
  });
});

it("keytier digest prints what sha256sum does", async () => {
  const hash = (name: string, data: Buffer | string) =>
    crypto.createHash(name).update(data).digest("hex");
  expect((await kt.ok("digest message -", { input: "abc" })).stdout).toBe(
    `${hash("sha256", message)}  message\n${hash("sha256", "abc")}  -\n`,
  );
  expect((await kt.ok("digest -a sha3-256")).stdout).toBe(`${hash("sha3-256", "")}  -\n`);
});
