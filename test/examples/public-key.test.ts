import { execFileSync } from "node:child_process";
import { createPublicKey } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { jwtVerify } from "jose";
import { describe, expect, it } from "vitest";
import { ROOT } from "../support/addon.js";
import { haveCommand } from "../support/needs.js";
import { scratchFolder } from "../support/scratch.js";
import { createSoftHsmToken, haveSoftHsm, pkcs11Tool } from "../support/softhsm.js";

function run(name: string, env = process.env) {
  const file = join(ROOT, "examples", name);
  return execFileSync(process.execPath, [file], { env, encoding: "utf8" }).trim().split("\n");
}

describe("examples/messenger.js", () => {
  it("lets the recipient alone read, knows a friend from a stranger, and catches changes", () => {
    expect(run("messenger.js")).toEqual([
      `Bob reads Alice's message: "Meet me at noon", from Alice`,
      "Paul tries to read it: refused (AEADBadTagException)",
      `Bob reads Paul's message: "Hello, Bob", from a stranger`,
      "Bob reads Alice's message, changed on the way: refused (AEADBadTagException)",
      "Bob reads a message in Alice's name: refused (SignatureException)",
    ]);
  });
});

describe.skipIf(!haveSoftHsm || !haveCommand("pkcs11-tool"))("examples/jwt.js", () => {
  it("signs in SoftHSM, with the same key each time", async () => {
    const token = createSoftHsmToken();
    const env = { ...token.env, KEYTIER_TOKEN: token.uri, KEYTIER_PIN: token.pin };
    const runs = [run("jwt.js", env), run("jwt.js", env)];
    const file = join(scratchFolder(), "public.der");
    pkcs11Tool(token, "--read-object", "--type", "pubkey", "--label", "jwt", "--output-file", file);
    const key = createPublicKey({ key: readFileSync(file), format: "der", type: "spki" });
    for (const [where, jwt, verdict] of runs) {
      expect([where, verdict]).toEqual([
        "Signed on the token tier, with a label key",
        "jose verified it, for user-42",
      ]);
      expect((await jwtVerify(jwt, key)).payload.sub).toBe("user-42");
    }
  });
});
