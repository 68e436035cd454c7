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
  it("loads no part for AES, digests and MACs", async () => {
    const parts = await partsLoadedBy(`
      const key = k.KeyGenerator.getInstance("AES").generateKey();
      for (const name of ["AES/GCM/NoPadding", "AES/CBC/PKCS5Padding"]) {
        const cipher = k.Cipher.getInstance(name);
        cipher.init(k.Cipher.ENCRYPT_MODE, key);
        cipher.doFinal(Buffer.alloc(5));
      }
      const mac = k.Mac.getInstance("HmacSHA256");
      mac.init(key);
      mac.doFinal(k.MessageDigest.getInstance("SHA-256").digest())`);
    expect(parts).toEqual([]);
  });

  it("loads a part when a blocking call needs it", async () => {
    const parts = await partsLoadedBy(`k.KeyPairGenerator.getInstance("EC").generateKeyPair()`);
    expect(parts).toEqual(["der", "public-key"]);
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
});
