// The build puts most public classes behind proxies. The sources have none, and say what is right.
import { generateKeyPairSync } from "node:crypto";
import { createRequire } from "node:module";
import { mock } from "node:test";
import { inspect } from "node:util";
import { describe, expect, it, vi } from "vitest";
import * as sources from "../../src/index.js";
import { inProject } from "../support/child.js";

const require = createRequire(inProject("package.json"));

/** Evaluates the built core again, so that it has loaded no part. */
function fresh() {
  delete require.cache[inProject("dist/core.cjs")];
  const linker = require(inProject("dist/core.cjs"));
  return { linker, kt: linker.exportsOf("core", "index.ts") };
}

function membersOf(object) {
  return Reflect.ownKeys(object).map((key) => {
    const { value, get, set, ...flags } = Object.getOwnPropertyDescriptor(object, key)!;
    const shown = typeof value === "function" ? [value.name, value.length] : typeof value;
    return [String(key), shown, typeof get, typeof set, flags];
  });
}

function shapeOf(value) {
  if (!value.prototype || value.name[0] >= "a") return [value.name, value.length];
  return {
    name: value.name,
    isClass: String(value).startsWith("class"),
    statics: membersOf(value).sort(),
    members: membersOf(value.prototype),
    parent: Object.getPrototypeOf(value).name,
    isItsOwnConstructor: value.prototype.constructor === value,
  };
}

describe("what the built package exports", () => {
  it("has the names, members and parents that it has in the sources", () => {
    const { kt } = fresh();
    expect(Object.keys(kt).sort()).toEqual(Object.keys(sources).sort());
    for (const name of Object.keys(sources)) {
      expect(kt[name].name).toBe(name);
      expect(shapeOf(kt[name]), name).toEqual(shapeOf(sources[name]));
    }
  });

  it("can be listed and shown with no part loaded", () => {
    const { kt, linker } = fresh();
    expect(inspect({ ...kt })).toContain("[Function: Token]");
    expect(Object.keys(linker.parts)).toEqual(["core"]);
  });

  it("is the very class of what the library makes, and takes", () => {
    const { kt } = fresh();
    const { publicKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
    const key = kt.fromKeyObject(publicKey);
    expect(key.constructor === kt.ECPublicKey).toBe(true);
    expect([key instanceof kt.ECPublicKey, key instanceof kt.RSAPublicKey]).toEqual([true, false]);
    const spec = kt.KeyFactory.getInstance("EC").getKeySpec(key, kt.X509EncodedKeySpec);
    expect(spec.getEncoded()).toEqual(publicKey.export({ format: "der", type: "spki" }));
    expect(Object.getPrototypeOf(kt.X509EncodedKeySpec) === kt.EncodedKeySpec).toBe(true);
    expect(kt.OAEPParameterSpec.DEFAULT.getPSource()).toBe(kt.PSource.PSpecified.DEFAULT);
  });

  it("is the class that another provider is asked for", () => {
    const { kt } = fresh();
    const asked = [];
    class Parameters extends kt.AlgorithmParametersSpi {
      engineInit() {}
      engineGetParameterSpec(type) {
        asked.push(type === kt.OAEPParameterSpec);
        return kt.OAEPParameterSpec.DEFAULT;
      }
    }
    const provider = new kt.Provider("Other", "1.0", "Has parameters of its own");
    provider.put("AlgorithmParameters.OAEP", Parameters);
    const parameters = kt.AlgorithmParameters.getInstance("OAEP", provider);
    parameters.init(kt.OAEPParameterSpec.DEFAULT);
    const key = kt.fromKeyObject(generateKeyPairSync("rsa", { modulusLength: 1024 }).publicKey);
    kt.Cipher.getInstance("RSA/ECB/OAEPPadding").init(kt.Cipher.ENCRYPT_MODE, key, parameters);
    expect(asked).toEqual([true]);
  });

  it("can be extended", () => {
    const { kt } = fresh();
    class Curve extends kt.ECGenParameterSpec {
      static count = 1;
      #bits = 256;
      getName() {
        return `${super.getName()} of ${this.#bits} bits`;
      }
    }
    const curve = new Curve("P-256");
    expect(curve.getName()).toBe("P-256 of 256 bits");
    expect([curve instanceof Curve, curve instanceof kt.NamedParameterSpec]).toEqual([true, true]);
    expect(new kt.ECGenParameterSpec("P-256") instanceof Curve).toBe(false);
    expect(Curve.X25519).toBe(kt.NamedParameterSpec.X25519);
    Curve.added = 2;
    expect(["count" in kt.ECGenParameterSpec, "added" in kt.ECGenParameterSpec]).toEqual([
      false,
      false,
    ]);
  });

  it("needs new, and refuses surplus arguments", () => {
    const { kt } = fresh();
    expect(() => kt.ECPoint(1n, 2n)).toThrow("Class constructor ECPoint cannot be invoked without");
    expect(() => new kt.ECPoint(1n, 2n, 3n)).toThrow("Argument 3 (bigint) would be ignored");
    expect(() => kt.parseKey("", {}, "more")).toThrow("Argument 3 (string) would be ignored");
  });

  it.each([
    [
      "Vitest",
      (object, key) => vi.spyOn(object, key).mockReturnValue("spy"),
      () => vi.restoreAllMocks(),
    ],
    ["node:test", (object, key) => mock.method(object, key, () => "spy"), () => mock.restoreAll()],
  ])("takes the spies of %s", (_runner, spyOn, restore) => {
    const { kt } = fresh();
    spyOn(kt.KeyStore, "getDefaultType");
    spyOn(kt.ECPoint.prototype, "getAffineX");
    const answers = () => [kt.KeyStore.getDefaultType(), new kt.ECPoint(1n, 2n).getAffineX()];
    expect(answers()).toEqual(["spy", "spy"]);
    restore();
    expect(answers()).toEqual([sources.KeyStore.getDefaultType(), 1n]);
  });

  it("can be changed, and frozen", () => {
    const { MGF1ParameterSpec } = fresh().kt;
    MGF1ParameterSpec.added = 1;
    expect(Object.keys(MGF1ParameterSpec)).toContain("added");
    delete MGF1ParameterSpec.added;
    expect(Object.isFrozen(Object.freeze(MGF1ParameterSpec))).toBe(true);
    expect(Object.keys(MGF1ParameterSpec)).toEqual(Object.keys(sources.MGF1ParameterSpec));
    expect(() => (MGF1ParameterSpec.SHA1 = null)).toThrow(TypeError);
    expect(new MGF1ParameterSpec("SHA-256").getDigestAlgorithm()).toBe("SHA-256");
  });

  it("works once a part that was missing is there", () => {
    const { kt, linker } = fresh();
    const { der } = linker.files;
    linker.files.der = () => require("./missing.cjs");
    for (let attempt = 0; attempt < 2; attempt++) {
      expect(() => kt.Token.name).toThrow("could not load part-der.cjs");
    }
    linker.files.der = der;
    expect(kt.Token.name).toBe("Token");
  });
});

it("any part can be the first to load", () => {
  for (const part of Object.keys(fresh().linker.files)) {
    expect(Object.keys(fresh().linker.load(part)), part).not.toEqual([]);
  }
});
