import { readdirSync, readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { inProject, node } from "./support/child.js";

/** Runs a module in a new process, and gives the parts of dist/ that it loaded. */
async function partsLoadedBy(code: string) {
  const script = `import * as k from "keytier"; import { createRequire } from "node:module";
    const require = createRequire(process.cwd() + "/");
    ${code};
    console.log(Object.keys(require.cache).join("\\n"));`;
  const { stdout, stderr } = await node(["--input-type=module", "-e", script], {
    cwd: inProject(""),
  });
  expect(stderr).toBe("");
  return [...stdout.matchAll(/part-([\w-]+)\.cjs/g)].map(([, name]) => name).sort();
}

describe("the built package", () => {
  const encrypting = (name: string) => `
    const key = k.KeyGenerator.getInstance("AES").generateKey();
    const cipher = k.Cipher.getInstance("${name}");
    cipher.init(k.Cipher.ENCRYPT_MODE, key);
    cipher.doFinal(Buffer.alloc(5))`;

  it.each([
    ["the import", [], ""],
    ["AES-GCM", ["base"], encrypting("AES/GCM/NoPadding")],
    ["AES-CBC", ["base", "ciphers"], encrypting("AES/CBC/PKCS5Padding")],
    [
      "digests and MACs",
      ["base", "digests"],
      `const mac = k.Mac.getInstance("HmacSHA256");
      mac.init(k.KeyGenerator.getInstance("HmacSHA256").generateKey());
      mac.doFinal(k.MessageDigest.getInstance("SHA-256").digest())`,
    ],
  ])("for %s, loads only the parts %j", async (_name, parts, code) => {
    expect(await partsLoadedBy(code)).toEqual(parts);
  });

  it("joins a part to the core that asked for it, after the cache of modules is emptied", async () => {
    const parts = await partsLoadedBy(`
      for (const file of Object.keys(require.cache)) if (file.endsWith(".cjs")) delete require.cache[file];
      for (const copy of [require("keytier"), k]) {
        const key = copy.KeyPairGenerator.getInstance("EC").generateKeyPair().getPublic();
        if (!(key instanceof copy.ECPublicKey)) console.error("a key of the other copy");
      }
      if (require("keytier").Cipher === k.Cipher) console.error("one copy")`);
    expect(parts).toContain("public-key");
  });

  it("loads a part when a blocking call needs it", async () => {
    const parts = await partsLoadedBy(`k.KeyPairGenerator.getInstance("EC").generateKeyPair()`);
    expect(parts).toEqual(["base", "der", "digests", "key-pairs", "public-key"]);
  });

  it("gives keytier/node the same library, through import and require", async () => {
    const parts = await partsLoadedBy(`
      const { toCryptoKey } = await import("keytier/node");
      if (toCryptoKey !== require("keytier/node").toCryptoKey) console.error("two copies");
      const error = await toCryptoKey("no key", "ES256").catch((error) => error);
      if (!(error instanceof k.InvalidKeyException)) console.error(error)`);
    expect(parts).toContain("node");
  });

  it("makes every service, whichever is asked for first", async () => {
    const parts = await partsLoadedBy(`
      const provider = k.Security.getProvider("Keytier");
      for (const service of provider.getServices()) {
        for (const name of [service.getAlgorithm(), ...service.getAliases()]) {
          const found = new provider.constructor().getService(service.getType(), name);
          if (found?.getAlgorithm() !== service.getAlgorithm()) console.error(name);
        }
        service.newInstance();
      }`);
    expect(parts).toContain("passwords");
  });

  it.each([
    ["the core", `k.Cipher.getInstance("AES").doFinal("text")`, "src/engines/cipher/"],
    ["a part", `k.parseKey("-----BEGIN PUBLIC KEY-----")`, "src/provider/stores/"],
    ["another part", `await k.Token.open("pkcs11:colour=blue")`, "src/token/opening/"],
  ])("maps a stack trace in %s to its source", async (_name, call, folder) => {
    const script = `import * as k from "keytier";
      try { ${call} } catch (error) { console.log(error.stack) }`;
    const flags = ["--enable-source-maps", "--input-type=module"];
    const { stdout } = await node([...flags, "-e", script], { cwd: inProject("") });
    const [, file, line, column] = /^ +at .*?(\/[^ ]+):(\d+):(\d+)\)?$/m.exec(stdout)!;
    // The top frame is the very expression that makes the error.
    const source = readFileSync(file, "utf8").split("\n")[Number(line) - 1];
    expect(source.slice(Number(column) - 1)).toMatch(/^new \w+Exception\(/);
    expect(stdout).toContain(inProject(folder));
    expect(stdout).not.toContain(inProject("dist"));
  });

  it("has a source map for each bundle, and no code that is made from strings", () => {
    // The entry points only pass on exports, and the vendored files are not ours.
    const bundles = readdirSync(inProject("dist")).filter(
      (name) => /\.c?js$/.test(name) && !/^(index|node|helix)\.|^vendor-/.test(name),
    );
    expect(bundles).toContain("worker.cjs");
    for (const name of bundles) {
      const code = readFileSync(inProject(`dist/${name}`), "utf8");
      expect(code.endsWith(`//# sourceMappingURL=${name}.map\n`), name).toBe(true);
      expect(JSON.parse(readFileSync(inProject(`dist/${name}.map`), "utf8")).mappings).not.toBe("");
      expect(/new Function\b|\beval[(:]/.test(code), name).toBe(false);
    }
  });
});
