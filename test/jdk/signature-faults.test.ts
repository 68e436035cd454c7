import { createHash } from "node:crypto";
import { describe, expect, it } from "vitest";
import * as keytier from "../../src/index.js";
import { hex, SEED, seededBytes } from "../support/bytes.js";
import { haveJdk, java, outcome } from "../support/jdk.js";
import { flipped, pairOf, pss, signatureOver } from "../support/pairs.js";
import { GENERAL_PATHS, usePath } from "../support/paths.js";
import { pairIn } from "./pairs.js";
import { keysFor, specFor } from "./signature-cases.js";

describe.skipIf(!haveJdk).each(GENERAL_PATHS)("bad input against the JDK, on $name", (path) => {
  usePath(path);
  const message = seededBytes("message", 20);
  const same = (what: string, scenario) =>
    expect
      .soft(
        outcome(() => scenario(keytier)),
        what,
      )
      .toEqual(outcome(() => scenario(java)));
  const FAMILIES = [
    "SHA256withRSA",
    "NONEwithRSA",
    "RSASSA-PSS",
    "SHA256withECDSA",
    "SHA256withECDSAinP1363Format",
    "NONEwithECDSA",
    "SHA256withDSA",
    "SHA256withDSAinP1363Format",
    "NONEwithDSA",
    "Ed25519",
    "Ed448",
  ];

  function started(api, name: string, half: string, text = message, keyName = keysFor(name)[0]) {
    const options = { api, spec: specFor(name, api), verifying: half === "public" };
    return signatureOver(name, pairIn(api, keyName)[half], text, options);
  }

  it.each(FAMILIES)("%s answers malformed signatures as the JDK does", (name) => {
    const good = started(keytier, name, "private").sign();
    const bad = {
      short: good.subarray(0, -1),
      long: Buffer.concat([good, hex("0000")]),
      zeros: Buffer.alloc(good.length),
      ...(!/DSAinP1363/.test(name) || /ECDSA/.test(name)
        ? { empty: hex(""), ones: Buffer.alloc(good.length, 0xff) }
        : {}),
      ...Object.fromEntries(
        Array.from({ length: 12 }, (_, seed) => [`flip ${seed}`, flipPayload(name, good, seed)]),
      ),
    };
    const der = [
      "3006020100020101",
      "3006020181020101",
      "300702020001020101",
      "308106020101020101",
      "3009020101020101020101",
      "3003020101",
      "30050200020101",
      `3027022201${"00".repeat(33)}020101`,
    ];
    if (name.endsWith("DSA")) for (const text of der) bad[text] = hex(text);
    for (const [what, signature] of Object.entries(bad)) {
      same(what, (api) => started(api, name, "public").verify(signature));
    }
  });

  /** The JDK reads a DSA value with its top bit set as another number, so those bits are spared. */
  function flipPayload(name: string, good: Buffer, seed: number) {
    const spared = /withDSA/.test(name) ? good.length - 16 : 0;
    return Buffer.concat([
      good.subarray(0, spared),
      flipped(good.subarray(spared), `${SEED} ${seed}`),
    ]);
  }

  it.each(FAMILIES)("%s answers misuse as the JDK does", (name) => {
    const good = started(keytier, name, "private").sign();
    const fresh = (api) => api.Signature.getInstance(name);
    same("update before init", (api) => fresh(api).update(message));
    same("sign before init", (api) => fresh(api).sign());
    same("sign when verifying", (api) => started(api, name, "public").sign());
    same("verify when signing", (api) => started(api, name, "private").verify(good));
    same("a short output", (api) => started(api, name, "private").sign(Buffer.alloc(400), 0, 10));
    same("a range past the end", (api) => started(api, name, "private").update(message, 5, 16));
    // The JDK forgets the offset of a DSA signature in this format.
    if (name !== "SHA256withDSAinP1363Format")
      same("a signature in a range", (api) =>
        started(api, name, "public").verify(
          Buffer.concat([hex("01"), good, hex("02")]),
          1,
          good.length,
        ),
      );
    same("another algorithm's key", (api) => void started(api, name, "private", message, "X25519"));
    same("its public key", (api) => void started(api, name, "public", message, "X25519"));
    same("toString", (api) =>
      [fresh(api), started(api, name, "public"), started(api, name, "private")].map((one) =>
        one.toString(),
      ),
    );
    // Past 64 bytes, the JDK's NONEwithECDSA runs off the end of an array.
    for (const length of [0, 19, 21, 64, ...(name === "NONEwithECDSA" ? [] : [65, 118, 119])]) {
      same(
        `signing ${length} bytes`,
        (api) => started(api, name, "private", Buffer.alloc(length, 1)).sign().length > 0,
      );
      same(`verifying ${length} bytes`, (api) =>
        started(api, name, "public", Buffer.alloc(length, 1)).verify(good),
      );
    }
    if (name !== "NONEwithRSA") {
      same("other parameters", (api) => fresh(api).setParameter(new api.IvParameterSpec(message)));
      same("getParameters", (api) => started(api, name, "public").getParameters()?.getEncoded());
    }
  });

  it("refuses the keys and parameters that the JDK refuses", () => {
    const withPss = (api, keyName: string, spec, specFirst: boolean) => {
      const signer = api.Signature.getInstance("RSASSA-PSS");
      if (specFirst) signer.setParameter(spec);
      signer.initSign(pairIn(api, keyName).private);
      if (!specFirst) signer.setParameter(spec);
      return signer.sign().length;
    };
    for (const first of [true, false]) {
      for (const salt of [94, 95])
        same(`a salt of ${salt}`, (api) =>
          withPss(api, "RSA-1024", pss("SHA-256", "SHA-1", salt, api), first),
        );
    }
    same("no such digest", (api) => withPss(api, "RSA-1024", pss("SHA-9", "SHA-1", 0, api), true));
    same("no mask parameters", (api) =>
      withPss(api, "RSA-1024", new api.PSSParameterSpec("SHA-256", "MGF1", null, 0, 1), true),
    );
    same("another mask", (api) =>
      withPss(api, "RSA-1024", new api.PSSParameterSpec("SHA-256", "MGF2", null, 0, 1), true),
    );
    same("another trailer", (api) =>
      withPss(api, "RSA-1024", new api.PSSParameterSpec("SHA-256", "MGF1", null, 0, 2), true),
    );
    same("no parameters", (api) =>
      signatureOver("RSASSA-PSS", pairIn(api, "RSA-1024").private, message, {
        api,
        verifying: false,
      }),
    );
    same("parameters in mid-message", (api) =>
      started(api, "RSASSA-PSS", "private").setParameter(specFor("RSASSA-PSS", api)),
    );
    same("a context in mid-message", (api) =>
      started(api, "Ed25519", "private").setParameter(new api.EdDSAParameterSpec(true)),
    );
    same(
      "a short modulus",
      (api) => void started(api, "SHA512withRSA", "private", message, "RSA-512"),
    );
    same(
      "a short digest for q",
      (api) => void started(api, "SHA1withDSA", "private", message, "DSA-2048"),
    );
    same(
      "the other Edwards curve",
      (api) => void started(api, "Ed25519", "private", message, "Ed448"),
    );
    for (const keyName of ["secp256r1", "secp384r1"]) {
      same(`P-256's parameters for ${keyName}`, (api) => {
        const spec = pairIn(api, "secp256r1").public.getParams();
        const options = { api, spec, verifying: true };
        return signatureOver("SHA256withECDSA", pairIn(api, keyName).public, message, options)
          .getParameters()
          .getEncoded();
      });
    }
  });

  it("takes one spelling of a signature, where the JDK takes a second", () => {
    const verdicts = (name: string, signature: Buffer) =>
      [keytier, java].map((api) => outcome(() => started(api, name, "public").verify(signature)));
    const digest = createHash("sha256").update(message).digest();
    const withoutNull = Buffer.concat([hex("302f300b06096086480165030402010420"), digest]);
    expect(
      verdicts("SHA256withRSA", started(keytier, "NONEwithRSA", "private", withoutNull).sign()),
    ).toEqual([false, true]);

    let der;
    do der = started(keytier, "SHA256withECDSA", "private").sign();
    while (der[3] !== 33);
    const negativeR = Buffer.concat([Buffer.of(0x30, der[1] - 1, 2, 32), der.subarray(5)]);
    expect(verdicts("SHA256withECDSA", negativeR)).toEqual([false, true]);

    const longer = Buffer.concat([started(keytier, "Ed25519", "private").sign(), hex("00")]);
    expect(verdicts("Ed25519", longer)).toEqual(["throws SignatureException", true]);
  });

  it("holds an RSASSA-PSS key to its restrictions", () => {
    const generator = java.KeyPairGenerator.getInstance("RSASSA-PSS");
    generator.initialize(
      new java.RSAKeyGenParameterSpec(1024, 65537n, pss("SHA-256", "SHA-256", 20, java)),
    );
    const pkcs8 = generator.generateKeyPair().getPrivate().getEncoded();
    for (const args of [
      ["SHA-256", "SHA-256", 20],
      ["SHA-256", "SHA-256", 21],
      ["SHA-256", "SHA-256", 19],
      ["SHA-256", "SHA-1", 20],
      ["SHA-384", "SHA-256", 20],
    ]) {
      same(args.join(" "), (api) => {
        const key = api.KeyFactory.getInstance("RSASSA-PSS").generatePrivate(
          new api.PKCS8EncodedKeySpec(pkcs8),
        );
        return signatureOver("RSASSA-PSS", key, message, {
          api,
          spec: pss(...args, api),
          verifying: false,
        }).sign().length;
      });
    }
  });

  it.each(["Ed25519", "Ed448"])("tells the points of %s from other bytes", (name) => {
    const spki = pairOf(name).public.getEncoded();
    for (let seed = 0; seed < 16; seed++) {
      const changed = Buffer.concat([
        spki.subarray(0, 20),
        flipped(spki.subarray(20, -1), seed),
        spki.subarray(-1),
      ]);
      same(`key ${seed}`, (api) => {
        const key = api.KeyFactory.getInstance(name).generatePublic(
          new api.X509EncodedKeySpec(changed),
        );
        api.Signature.getInstance(name).initVerify(key);
      });
    }
  });
});
