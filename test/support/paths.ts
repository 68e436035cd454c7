/**
 * Every way that a secret key can run: each kernel, the other local tiers, and label and token
 * keys in each kind of token. One suite runs over all of them:
 *
 *     describe.each(PATHS)("on $name", (path) => {
 *       usePath(path);
 *       it("…", async () => {
 *         cipher.init(Cipher.ENCRYPT_MODE, await path.key(bytes, "AES"));
 *         expect(cipher.getTier()).toBe(path.tier);
 */
import { afterAll, beforeAll, expect } from "vitest";
import { SecretKeySpec } from "../../src/index.js";
import { useProperties } from "./properties.js";

export interface Path {
  name: string;
  /** What `getTier()` must say. */
  tier: "cpu" | "openssl" | "token" | "software";
  form: "clear" | "label" | "token";
  properties: Record<string, string>;
  /** A key of this path's form with these bytes. */
  key(bytes: Uint8Array, algorithm: string): Promise<SecretKeySpec>;
  open?(): Promise<void>;
  close?(): Promise<void>;
}

function local(name: string, tier: Path["tier"], kernel = ""): Path {
  return {
    name,
    tier,
    form: "clear",
    properties: { "keytier.tiers": tier, "keytier.kernel": kernel },
    key: async (bytes, algorithm) => new SecretKeySpec(bytes, algorithm),
  };
}

/** The paths of clear keys that serve every algorithm. */
export const GENERAL_PATHS = [local("software", "software")];
/** The paths of clear keys. The kernels among them serve AES alone. */
export const LOCAL_PATHS = [...GENERAL_PATHS];
/** The paths of label and token keys. */
export const HELD_PATHS: Path[] = [];
export const PATHS = [...LOCAL_PATHS, ...HELD_PATHS];

/** Sets a path up for the enclosing `describe`. */
export function usePath(path: Path) {
  useProperties(path.properties);
  beforeAll(async () => {
    await path.open?.();
    expect(path.name).not.toBe("");
  });
  afterAll(() => path.close?.());
}
