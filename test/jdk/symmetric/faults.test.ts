import { describe, expect, it } from "vitest";
import * as keytier from "../../../src/index.js";
import { haveJdk, java } from "../../support/jdk.js";
import { departures, orEmpty, type Note } from "./compare.js";
import {
  byRow,
  Dice,
  everyCombination,
  mainSuites,
  symmetricServices,
  type Suite,
} from "./suites.js";

const { ENCRYPT_MODE, DECRYPT_MODE, WRAP_MODE, UNWRAP_MODE } = keytier.Cipher;
const { SECRET_KEY, PRIVATE_KEY, PUBLIC_KEY } = keytier.Cipher;

const bytes = (length: number) => new Dice("bytes").bytes(length);

/** ISO 10126 pads at random, so only the length of what it gives can be compared. */
const steady = (suite: Suite, output: Buffer | null) =>
  suite.padding === "ISO10126Padding" ? orEmpty(output).length : orEmpty(output);

/** `init` with these arguments after the mode. */
function initialized(api, suite: Suite, opmode: number, ...rest: unknown[]) {
  suite.cipher(api).init(suite.wrapsOnly ? opmode + 2 : opmode, ...rest);
  return "accepted";
}

function badKeys(api, note: Note, suite: Suite) {
  const parameters = () => suite.parameters(api, new Dice("parameters"));
  const withKey = (key) => () => initialized(api, suite, ENCRYPT_MODE, key, ...parameters());
  for (const length of [1, 4, 5, 7, 8, 9, 15, 16, 20, 24, 32, 33, 56, 57, 128, 129]) {
    note(
      `a key of ${length} bytes`,
      withKey(new api.SecretKeySpec(bytes(length), suite.family.key)),
    );
  }
  const fitting = bytes(suite.family.keyLengths.at(-1));
  for (const name of ["AES", "Rijndael", "des", "DESede", "TripleDES", "ARCFOUR", "HmacSHA1"]) {
    note(`a key named ${name}`, withKey(new api.SecretKeySpec(fitting, name)));
  }
  note("a null key", withKey(null));
}

function badParameters(api, note: Note, suite: Suite) {
  const key = suite.key(api, new Dice("key"));
  const wrapped = (algorithm: string, spec) => {
    const parameters = api.AlgorithmParameters.getInstance(algorithm);
    parameters.init(spec);
    return parameters;
  };
  const iv = (length: number) => new api.IvParameterSpec(bytes(length));
  const gcm = (bits: number, length = 12) => new api.GCMParameterSpec(bits, bytes(length));
  const given = {
    "no parameters": [],
    "null parameters": [null],
    "a GCM spec": [gcm(128)],
    "an RC2 spec": [new api.RC2ParameterSpec(64, bytes(8))],
    "an RC2 spec without an IV": [new api.RC2ParameterSpec(64)],
    "a ChaCha20 spec": [new api.ChaCha20ParameterSpec(bytes(12), 0)],
    "AES parameters": [wrapped("AES", iv(16))],
    "DES parameters": [wrapped("DES", iv(8))],
    "GCM parameters": [wrapped("GCM", gcm(128))],
    "RC2 parameters": [wrapped("RC2", new api.RC2ParameterSpec(64, bytes(8)))],
  };
  for (const length of [0, 4, 7, 8, 12, 16, 17]) given[`an IV of ${length} bytes`] = [iv(length)];
  if (suite.mode === "GCM") {
    given["an empty GCM IV"] = [gcm(128, 0)];
    for (const bits of [0, 24, 32, 64, 88, 100, 136]) given[`a tag of ${bits} bits`] = [gcm(bits)];
  }
  if (suite.family.key === "RC2") {
    for (const bits of [0, 1025]) {
      given[`${bits} effective bits`] = [new api.RC2ParameterSpec(bits, bytes(8))];
    }
  }
  for (const [what, rest] of Object.entries(given)) {
    note(`encrypt with ${what}`, () => initialized(api, suite, ENCRYPT_MODE, key, ...rest));
    note(`decrypt with ${what}`, () => initialized(api, suite, DECRYPT_MODE, key, ...rest));
  }
}

function badData(api, note: Note, suite: Suite) {
  for (const length of [0, 1, 7, 8, 9, 12, 15, 16, 17, 24, 32]) {
    const through = (opmode: number) => suite.start(api, opmode).doFinal(bytes(length));
    note(`encrypt ${length} bytes`, () => steady(suite, through(ENCRYPT_MODE)));
    note(`decrypt ${length} random bytes`, () => through(DECRYPT_MODE));
  }
  if (suite.padding === "NoPadding" || suite.mode === "KW") return;
  const { block } = suite.family;
  const unpadded = suite.name.replace(suite.padding, "NoPadding");
  for (const tail of [[0], [1], [1, 2], [2, 2], [block], [block + 1], [128], [255]]) {
    const padded = Buffer.concat([Buffer.alloc(2 * block - tail.length, block), Buffer.from(tail)]);
    const ciphertext = suite.start(api, ENCRYPT_MODE, "", unpadded).doFinal(padded);
    note(`padding that ends in ${tail}`, () => suite.start(api, DECRYPT_MODE).doFinal(ciphertext));
  }
}

function wrongStates(api, note: Note, suite: Suite) {
  const secret = new api.SecretKeySpec(bytes(32), "AES");
  const calls = {
    update: (cipher) => void cipher.update(bytes(32)),
    doFinal: (cipher) => void cipher.doFinal(bytes(32)),
    updateAAD: (cipher) => cipher.updateAAD(bytes(3)),
    "updateAAD with nothing": (cipher) => cipher.updateAAD(bytes(0)),
    "updateAAD after update": (cipher) => (cipher.update(bytes(1)), cipher.updateAAD(bytes(3))),
    wrap: (cipher) => void cipher.wrap(secret),
    unwrap: (cipher) => void cipher.unwrap(bytes(48), "AES", SECRET_KEY),
    getOutputSize: (cipher) => cipher.getOutputSize(32),
    "getOutputSize of nothing": (cipher) => cipher.getOutputSize(0),
    "a negative size": (cipher) => cipher.getOutputSize(-1),
    "a range past the end": (cipher) => cipher.update(bytes(4), 2, 3),
    "a negative output offset": (cipher) => cipher.doFinal(bytes(4), 0, 4, bytes(64), -1),
    "null input": (cipher) => cipher.doFinal(null),
  };
  for (const [name, call] of Object.entries(calls)) {
    note(`${name} before init`, () => call(suite.cipher(api)));
    for (const [mode, opmode] of Object.entries({
      ENCRYPT_MODE,
      DECRYPT_MODE,
      WRAP_MODE,
      UNWRAP_MODE,
    })) {
      note(`${name} in ${mode}`, () => call(suite.start(api, opmode)));
    }
  }
  note("IV before init", () => suite.cipher(api).getIV());
  note("parameters before init", () => suite.cipher(api).getParameters()?.getAlgorithm());
  for (const opmode of [0, 5]) note(`mode ${opmode}`, () => void suite.start(api, opmode));
}

function reuse(api, note: Note, suite: Suite) {
  const plaintext = bytes(suite.fit(21));
  const ciphertext = suite.start(java, ENCRYPT_MODE).doFinal(plaintext);
  const again = (cipher, opmode: number) => {
    const dice = new Dice(`${suite.name}  init`);
    cipher.init(opmode, suite.key(api, dice), ...suite.parameters(api, dice));
  };
  const used = (opmode: number, input: Buffer) => {
    const cipher = suite.start(api, opmode);
    cipher.doFinal(input);
    return cipher;
  };
  note("encrypt twice", () => steady(suite, used(ENCRYPT_MODE, plaintext).doFinal(plaintext)));
  note("decrypt twice", () => used(DECRYPT_MODE, ciphertext).doFinal(ciphertext));
  note("init to encrypt twice", () => again(used(ENCRYPT_MODE, plaintext), ENCRYPT_MODE));
  note("init to decrypt twice", () => again(used(DECRYPT_MODE, ciphertext), DECRYPT_MODE));
  note("init to decrypt after encrypting", () =>
    again(used(ENCRYPT_MODE, plaintext), DECRYPT_MODE),
  );
  note("init to encrypt after decrypting", () =>
    again(used(DECRYPT_MODE, ciphertext), ENCRYPT_MODE),
  );
}

function shortBuffers(api, note: Note, suite: Suite) {
  const plaintext = bytes(suite.fit(43));
  const ciphertext = suite.start(java, ENCRYPT_MODE).doFinal(plaintext);
  for (const [name, opmode, input, { length }] of [
    ["encrypt", ENCRYPT_MODE, plaintext, ciphertext],
    ["decrypt", DECRYPT_MODE, ciphertext, plaintext],
  ] as const) {
    const cipher = suite.start(api, opmode);
    const into = (method: string, output: Buffer, offset = 0) =>
      steady(suite, output.subarray(0, cipher[method](input, 0, input.length, output, offset)));
    note(`${name} into one byte too few`, () => into("doFinal", Buffer.alloc(length - 1)));
    note(`${name} into no room`, () => into("doFinal", Buffer.alloc(8), 8));
    note(`${name} into just enough, next`, () => into("doFinal", Buffer.alloc(length)));
    note(`${name} an update into one byte`, () =>
      suite.start(api, opmode).update(input, 0, input.length, Buffer.alloc(1)),
    );
  }
}

function badWrapping(api, note: Note, suite: Suite) {
  const wrap = (side, length: number) =>
    suite.start(side, WRAP_MODE).wrap(new side.SecretKeySpec(bytes(length), "Generic"));
  const unwrap = (wrapped: Buffer, algorithm = "AES", type = SECRET_KEY) => {
    const cipher = suite.wrapsOnly ? suite.cipher(api) : suite.start(api, UNWRAP_MODE);
    if (suite.wrapsOnly) cipher.init(UNWRAP_MODE, suite.key(api, new Dice(`${suite.name}  init`)));
    return cipher.unwrap(wrapped, algorithm, type).getEncoded();
  };
  for (const length of [1, 8, 16, 20, 24]) {
    note(`wrap ${length} bytes`, () => steady(suite, wrap(api, length)));
  }
  note("wrap null", () => suite.start(api, WRAP_MODE).wrap(null));
  for (const length of [0, 7, 8, 16, 23, 40]) {
    note(`unwrap ${length} random bytes`, () => unwrap(bytes(length)));
  }
  const wrapped = wrap(keytier, 32);
  note("unwrap", () => unwrap(wrapped));
  note("unwrap as a private key", () => unwrap(wrapped, "RSA", PRIVATE_KEY));
  note("unwrap as a public key", () => unwrap(wrapped, "EC", PUBLIC_KEY));
  note("unwrap as an unknown algorithm", () => unwrap(wrapped, "Absent", PUBLIC_KEY));
  note("unwrap as an unknown type", () => unwrap(wrapped, "AES", 4));
}

const FAULTS = { badKeys, badParameters, wrongStates, badWrapping, badData, reuse, shortBuffers };

describe.skipIf(!haveJdk)("misused symmetric ciphers, against the JDK", () => {
  // SM4 shares this code, and Bouncy Castle's exceptions are not the JDK's. Modes and paddings
  // work alike for every cipher of one block size, so AES and DES stand for the rest.
  const suites = mainSuites().filter(({ name, padding, inBouncyCastle }) => {
    if (inBouncyCastle || padding === "ZeroPadding") return false;
    return !/^(DESede|Blowfish|RC2)\//.test(name) || /\/(ECB\/No|CBC\/PKCS5)/.test(name);
  });

  describe.each(Object.entries(FAULTS))("%s", (_fault, scenario) => {
    const needsData = [badData, reuse, shortBuffers].includes(scenario);
    const rows = byRow(suites.filter((suite) => !(needsData && suite.wrapsOnly)));

    it.each(rows)("%s", (_row, suites) => {
      const found = suites.flatMap((suite) =>
        departures(suite.name, suite.tiers, (api, note) => scenario(api, note, suite)),
      );
      expect(found).toEqual([]);
    });
  });

  it("have the same transformations", () => {
    const names = [
      ...everyCombination().flatMap(({ name, inBouncyCastle }) => (inBouncyCastle ? [] : name)),
      ...symmetricServices().flatMap((service) => service.getAliases()),
      ...java.Security.getProvider("SunJCE")
        .getServices()
        .toArray()
        .flatMap((service) => (service.getType() === "Cipher" ? service.getAlgorithm() : []))
        .filter((name) => name !== "RSA"),
      ...[
        "",
        "ABC",
        "AES/ABC",
        "AES/CBC",
        "AES/CBC/ABC",
        "AES/ABC/NoPadding",
        "AES/CBC/NoPadding/X",
      ],
      ...["/CBC/NoPadding", "AES//NoPadding", "AES/CBC/", " aes / cbc / nopadding ", null],
      ...["AES/CFB0", "AES/CFB1", "AES/CFB12", "AES/OFB136", "DES/CFB72", "DES/GCM", "AES/NONE"]
        .concat("AES_128/CTR", "RC4/ECB", "RC4/NONE", "RC4/CBC", "ChaCha20/None", "ChaCha20/ECB")
        .concat("ChaCha20-Poly1305/None", "DESedeWrap/CBC", "DESedeWrap/ECB", "AESWrap/ECB")
        .map((start) => `${start}/NoPadding`),
      ...["AES/GCM", "AES/KWP", "AES_128/CBC", "RC4/ECB"].map((start) => `${start}/PKCS5Padding`),
      ...["AES_128", "AES/CBC/PKCS7Padding"],
    ];
    const found = departures("getInstance", ["software"], (api, note) => {
      for (const name of new Set(names)) {
        note(`"${name}"`, () => api.Cipher.getInstance(name).getAlgorithm() && "exists");
      }
      note("an unknown provider", () => api.Cipher.getInstance("AES", "Absent"));
      note("an empty provider", () => api.Cipher.getInstance("AES", ""));
      note("the key limit", () => api.Cipher.getMaxAllowedKeyLength("AES/CBC/NoPadding"));
      note("the key limit of null", () => api.Cipher.getMaxAllowedKeyLength(null));
      note("the key limit of half a name", () => api.Cipher.getMaxAllowedKeyLength("AES/CBC"));
      note("the parameter limit", () => api.Cipher.getMaxAllowedParameterSpec("RC2"));
      note("the exemption", () => api.Cipher.getInstance("AES").getExemptionMechanism());
    });
    expect(found).toEqual([]);
  });
});
