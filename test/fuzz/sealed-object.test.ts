import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, it } from "vitest";
import { Exception, SealedObject, SecretKeySpec } from "../../src/index.js";
import { hex, SEED } from "../support/bytes.js";

const numRuns = 1000 * Number(process.env.KEYTIER_FUZZ_SCALE ?? 1);
const fixture = new URL("../fixtures/sealed-objects-v1.json", import.meta.url);
const { value, cases } = JSON.parse(readFileSync(fixture, "utf8"));

const base64 = fc.uint8Array({ maxLength: 40 }).map((b) => Buffer.from(b).toString("base64"));
const name = fc.constantFrom("AES", "GCM", "DESede", "RC2", "RSA", "AES/KW/NoPadding", "ChaCha20");
const field = fc.oneof(base64, name, fc.jsonValue({ maxDepth: 1 }));
const parameters = fc.oneof(fc.record({ algorithm: name, encoded: base64 }), field);
const changes = fc.oneof(
  fc.dictionary(fc.constantFrom("format", "version", "algorithm", "content"), field, {
    maxKeys: 1,
  }),
  fc.record({ parameters }),
  fc.record({ algorithm: name, parameters }),
);

/** Opens it, if it can. Under GCM it must then hold the value that was sealed. */
function check(json: unknown, key: string) {
  let sealed, opened;
  try {
    sealed = SealedObject.fromJSON(json);
    opened = sealed.getObject(new SecretKeySpec(hex(key), "AES"));
  } catch (error) {
    return void expect(error).toBeInstanceOf(Exception);
  }
  if (sealed.getAlgorithm().includes("GCM")) expect(opened).toEqual(value);
}

it("a sealed object with changed fields gives only typed errors", () => {
  const property = fc.property(fc.constantFrom(...cases), changes, ({ key, sealed }, changed) =>
    check({ ...sealed, ...changed }, key),
  );
  fc.assert(property, { seed: SEED, numRuns });
});

it("a sealed object with damaged text gives only typed errors", () => {
  const damage = fc.tuple(fc.nat(300), fc.nat(3), fc.uint8Array({ maxLength: 2 }));
  const property = fc.property(fc.constantFrom(...cases), damage, (one, [at, removed, added]) => {
    const text = [...Buffer.from(JSON.stringify(one.sealed))];
    check(Buffer.from(text.toSpliced(at, removed, ...added)), one.key);
  });
  fc.assert(property, { seed: SEED, numRuns });
});
