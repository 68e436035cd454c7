import { expect, it } from "vitest";
import { SecretKeySpec } from "../../src/index.js";
import { secretOf } from "../../src/keys/secret-key-spec.js";

it("destroy wipes a key's bytes, and all that was prepared from them", () => {
  const key = new SecretKeySpec(Buffer.alloc(32, 7), "AES");
  const secret = secretOf(key);
  const schedules = [1, 2, 3].map(() =>
    secret.prepared(({ bytes }) => {
      const copy = Buffer.from(bytes);
      return { copy, wipe: () => void copy.fill(0) };
    }),
  );
  key.destroy();
  for (const bytes of [secret.bytes, ...schedules.map(({ copy }) => copy)]) {
    expect(Buffer.from(bytes)).toEqual(Buffer.alloc(32));
  }
});
