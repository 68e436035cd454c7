import { createCipheriv } from "node:crypto";
import { describe, expect, it, onTestFinished } from "vitest";
import { Cipher, GCMParameterSpec, IvParameterSpec, SecretKeySpec } from "../../../src/index.js";
import { seededBytes } from "../../support/bytes.js";
import { HELD_PATHS, usePath } from "../../support/paths.js";
import { TOKEN_KINDS } from "../../support/tokens.js";

const DES_KEY = seededBytes("des", 8);
const IV = seededBytes("iv", 8);

/** OpenSSL's single DES is DESede with one key three times. */
function desOfOpenSsl(mode: string, text: Buffer) {
  const key = Buffer.concat([DES_KEY, DES_KEY, DES_KEY]);
  const peer = createCipheriv(`des-ede3-${mode.toLowerCase()}`, key, mode === "ECB" ? null : IV);
  return Buffer.concat([peer.update(text), peer.final()]);
}

function des(mode: string, key = new SecretKeySpec(DES_KEY, "DES")) {
  const cipher = Cipher.getInstance(`DES/${mode}/${/CB/.test(mode) ? "PKCS5" : "No"}Padding`);
  cipher.init(Cipher.ENCRYPT_MODE, key, mode === "ECB" ? null : new IvParameterSpec(IV));
  return cipher;
}

describe.each(TOKEN_KINDS.filter(({ kind }) => kind !== "embedded"))(
  "offload to $kind",
  ({ site }) => {
    async function offloading(offload: Record<string, number>) {
      const token = await site().open({ offload });
      onTestFinished(() => token.close());
      return token;
    }

    function tierOf(cipher: Cipher, mode: string, length: number) {
      const text = seededBytes(length, length);
      expect(cipher.doFinal(text)).toEqual(desOfOpenSsl(mode, text));
      return cipher.getTier();
    }

    it("takes each message that is longer than the threshold, until the token closes", async () => {
      const token = await offloading({ DES: 60 });
      const cipher = des("CBC");
      expect([60, 61, 8, 500].map((length) => tierOf(cipher, "CBC", length))).toEqual([
        "openssl",
        "token",
        "openssl",
        "token",
      ]);
      await token.close();
      expect(tierOf(cipher, "CBC", 500)).toBe("openssl");
    });

    it("takes every message at 0, in the modes that the token has", async () => {
      const token = await offloading({ DES: 0 });
      const cipher = des("CBC");
      expect(tierOf(cipher, "CBC", 0)).toBe("token");
      expect(tierOf(des("OFB"), "OFB", 500)).toBe("openssl");
      await token.close();
      expect(tierOf(cipher, "CBC", 8)).toBe("openssl");
    });

    it("takes none at -1", async () => {
      await offloading({ DES: -1, AES: 0 });
      expect(tierOf(des("CBC"), "CBC", 5000)).toBe("openssl");
    });

    it("takes over a message in parts when it passes the threshold", async () => {
      await offloading({ DES: 60 });
      const [cipher, text] = [des("CBC"), seededBytes(1, 100)];
      const head = cipher.update(text, 0, 43);
      expect(cipher.getTier()).toBe("openssl");
      expect(Buffer.concat([head, await cipher.doFinalAsync(text, 43, 57)])).toEqual(
        desOfOpenSsl("CBC", text),
      );
      expect(cipher.getTier()).toBe("token");
    });

    it("takes GCM", async () => {
      await offloading({ AES: 100 });
      const [key, text] = [seededBytes(1, 32), seededBytes(2, 101)];
      const peer = createCipheriv("aes-256-gcm", key, IV);
      const expected = Buffer.concat([peer.update(text), peer.final(), peer.getAuthTag()]);
      const cipher = Cipher.getInstance("AES/GCM/NoPadding");
      cipher.init(
        Cipher.ENCRYPT_MODE,
        new SecretKeySpec(key, "AES"),
        new GCMParameterSpec(128, IV),
      );
      expect(Buffer.concat([cipher.update(text, 0, 50), cipher.doFinal(text, 50, 51)])).toEqual(
        expected,
      );
      expect(cipher.getTier()).toBe("token");
    });
  },
);

describe.each(HELD_PATHS)("single DES with $name", (path) => {
  usePath(path);

  it.each(["ECB", "CBC", "CFB", "CFB8", "OFB"])("gives OpenSSL's bytes in %s", async (mode) => {
    const [cipher, text] = [des(mode, await path.key(DES_KEY, "DES")), seededBytes(mode, 45)];
    expect(cipher.doFinal(text)).toEqual(desOfOpenSsl(mode, text));
    expect(cipher.getTier()).toBe(path.tier);
  });
});
