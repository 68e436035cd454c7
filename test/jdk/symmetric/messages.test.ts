import { describe, expect, it } from "vitest";
import * as keytier from "../../../src/index.js";
import { haveJdk, java } from "../../support/jdk.js";
import { setProperties } from "../../support/properties.js";
import {
  departures,
  localPaths,
  orEmpty,
  parametersOf,
  seededRandom,
  type Note,
} from "./compare.js";
import { byRow, Dice, everySuite, mainSuites, type Suite } from "./suites.js";

const { ENCRYPT_MODE, DECRYPT_MODE, WRAP_MODE, UNWRAP_MODE, SECRET_KEY } = keytier.Cipher;
const CASES = 3 * Number(process.env.KEYTIER_FUZZ_SCALE ?? 1);

/** Bouncy Castle has no PCBC, and pads CFB and OFB to the segment where the JDK pads to the block. */
const notInBouncyCastle = /^SM4\/(PCBC|[CO]FB(?!128)\d+\/(PKCS5|ISO))/;

/** Nobody has ZeroPadding, which has a test of its own. */
const shared = (suite: Suite) =>
  suite.padding !== "ZeroPadding" && !notInBouncyCastle.test(suite.name);

/** The JDK can overrun its own buffer when a padded mode's segment does not divide the block. */
const JDK_NEEDS_ONE_PART = /[CO]FB(?!(8|16|32|64|128)\/)\d+\/(PKCS5|ISO)/;

function messageFor(suite: Suite, label: string) {
  const dice = new Dice(`${suite.name} ${label}`);
  const plaintext = dice.bytes(suite.fit(dice.below(dice.pick([4, 40, 40, 700]))));
  return { plaintext, aad: dice.bytes(dice.below(40)) };
}

function whole(api, suite: Suite, opmode: number, label: string, input: Buffer) {
  const cipher = suite.start(api, opmode, label);
  if (suite.aead) cipher.updateAAD(messageFor(suite, label).aad);
  return cipher.doFinal(input);
}

/** Passes a message through in random parts, and by random overloads. */
function inParts(api, note: Note, suite: Suite, opmode: number, label: string, input: Buffer) {
  const dice = new Dice(`${suite.name} ${label} ${opmode}`);
  const cipher = suite.start(api, opmode, label);
  if (suite.aead) dice.cut(messageFor(suite, label).aad, 2).forEach((aad) => cipher.updateAAD(aad));
  const inOnePart = JDK_NEEDS_ONE_PART.test(suite.name);
  const parts = api === java && inOnePart ? [input] : dice.cut(input, 1 + dice.below(4));
  const [sizes, outputs] = [[], []];
  const name = `${opmode === ENCRYPT_MODE ? "encrypt" : "decrypt"} ${label}`;
  note(`${name} bytes`, () => {
    for (const [index, part] of parts.entries()) {
      const method = index === parts.length - 1 ? "doFinal" : "update";
      sizes.push(cipher.getOutputSize(part.length));
      const source = Buffer.concat([Buffer.alloc(9), part], 9 + input.length + 64);
      const at = dice.pick([undefined, 0, 9, 12]); // a new array, or before, on or after the input
      if (at === undefined || (api === java && suite.mode.startsWith("KW"))) {
        outputs.push(orEmpty(cipher[method](source, 9, part.length)));
        continue;
      }
      // The JDK's KW goes wrong at an offset, and its GCM when the arrays overlap. Ours must not.
      const target = api === java ? Buffer.alloc(source.length) : source;
      outputs.push(target.subarray(at, at + cipher[method](source, 9, part.length, target, at)));
    }
    const output = Buffer.concat(outputs);
    return suite.padding === "ISO10126Padding" && opmode === ENCRYPT_MODE ? output.length : output;
  });
  if (suite.inBouncyCastle) return;
  note(`${name} parameters`, () => parametersOf(cipher));
  if (inOnePart) return;
  const cut = `of ${parts.map((part) => part.length).join("+")}`;
  note(`${name} lengths ${cut}`, () => outputs.map((output) => output.length));
  note(`${name} output sizes ${cut}`, () => sizes);
}

describe.skipIf(!haveJdk)("symmetric ciphers, against the JDK", () => {
  const withData = everySuite().filter((suite) => shared(suite) && !suite.wrapsOnly);
  const labels = Array.from({ length: CASES }, (_, index) => `case ${index}`);

  it.each(byRow(withData))("%s encrypts as Java does, and reads what it wrote", (_row, suites) => {
    const found = suites.flatMap((suite) => {
      const inputs = labels.map((label) => {
        const { plaintext } = messageFor(suite, label);
        return { label, plaintext, ciphertext: whole(java, suite, ENCRYPT_MODE, label, plaintext) };
      });
      return departures(suite.name, suite.tiers, (api, note) => {
        for (const { label, plaintext, ciphertext } of inputs) {
          inParts(api, note, suite, ENCRYPT_MODE, label, plaintext);
          inParts(api, note, suite, DECRYPT_MODE, label, ciphertext);
        }
      });
    });
    expect(found).toEqual([]);
  });

  it.each(byRow(withData))("%s writes what Java reads, on each tier", (_row, suites) => {
    for (const path of localPaths(suites[0].tiers)) {
      setProperties(path.properties);
      for (const suite of suites) {
        const { plaintext } = messageFor(suite, path.name);
        const ciphertext = whole(keytier, suite, ENCRYPT_MODE, path.name, plaintext);
        expect(whole(java, suite, DECRYPT_MODE, path.name, ciphertext), suite.name).toEqual(
          plaintext,
        );
        expect(suite.start(keytier, ENCRYPT_MODE).getTier()).toBe(path.tier);
      }
    }
  });

  const inJdk = mainSuites().filter((suite) => shared(suite) && !suite.inBouncyCastle);

  it.each(byRow(inJdk))("%s draws IVs, wraps and unwraps as Java does", (_row, suites) => {
    const found = suites.flatMap((suite) => {
      const dice = new Dice(suite.name);
      const [seed, secret] = [dice.bytes(8), dice.bytes(32)];
      const wrap = (api) => {
        const cipher = suite.cipher(api);
        cipher.init(WRAP_MODE, suite.key(api, new Dice("kek")), seededRandom(api, seed));
        return { cipher, wrapped: cipher.wrap(new api.SecretKeySpec(secret, "AES")) };
      };
      return departures(suite.name, suite.tiers, (api, note) => {
        note("drawn parameters", () => {
          const cipher = suite.cipher(api);
          const opmode = suite.wrapsOnly ? WRAP_MODE : ENCRYPT_MODE;
          cipher.init(opmode, suite.key(api, new Dice("kek")), seededRandom(api, seed));
          return [cipher.getBlockSize(), ...parametersOf(cipher)];
        });
        if (suite.padding !== "ISO10126Padding") note("wrap", () => wrap(api).wrapped);
        note("unwrap Java's, with its encoded parameters", () => {
          const theirs = wrap(java);
          const given = suite.wrapsOnly ? null : theirs.cipher.getParameters();
          const parameters = given && api.AlgorithmParameters.getInstance(given.getAlgorithm());
          parameters?.init(given.getEncoded());
          const cipher = suite.cipher(api);
          cipher.init(UNWRAP_MODE, suite.key(api, new Dice("kek")), ...(given ? [parameters] : []));
          const key = cipher.unwrap(theirs.wrapped, "AES", SECRET_KEY);
          return [key.getAlgorithm(), key.getFormat(), key.getEncoded()];
        });
      });
    });
    expect(found).toEqual([]);
  });

  const notForJdkToWrap = mainSuites().filter((s) =>
    /^(ChaCha20|SM4\/(GCM|CBC\/PKCS5))/.test(s.name),
  );

  it.each(notForJdkToWrap)("$name wraps a key as Java encrypts its bytes", (suite) => {
    const secret = new Dice("secret").bytes(32);
    const wrapped = suite.start(java, ENCRYPT_MODE).doFinal(secret);
    const key = new keytier.SecretKeySpec(secret, "AES");
    expect(suite.start(keytier, WRAP_MODE).wrap(key)).toEqual(wrapped);
    const unwrapped = suite.start(keytier, UNWRAP_MODE).unwrap(wrapped, "AES", SECRET_KEY);
    expect(unwrapped.getEncoded()).toEqual(secret);
  });

  const zeroPadded = everySuite().filter((s) => s.padding === "ZeroPadding");

  it.each(byRow(zeroPadded))(
    "%s with ZeroPadding is NoPadding over added zeros",
    (_row, suites) => {
      for (const suite of suites.filter((s) => !notInBouncyCastle.test(s.name))) {
        const plaintext = Buffer.concat([messageFor(suite, "").plaintext, Buffer.from([1])]);
        const { block } = suite.family;
        const filled = Buffer.concat([plaintext], block * Math.ceil(plaintext.length / block));
        const unpadded = suite.name.replace("Zero", "No");
        const ciphertext = suite.start(java, ENCRYPT_MODE, "", unpadded).doFinal(filled);
        for (const path of localPaths(suite.tiers)) {
          setProperties(path.properties);
          expect(whole(keytier, suite, ENCRYPT_MODE, "", plaintext), suite.name).toEqual(
            ciphertext,
          );
          expect(whole(keytier, suite, DECRYPT_MODE, "", ciphertext), suite.name).toEqual(
            plaintext,
          );
        }
      }
    },
  );
});
