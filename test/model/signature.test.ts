// Drives a Signature through random calls, beside a model that only remembers the message.
import { constants, sign, verify } from "node:crypto";
import fc from "fast-check";
import { beforeAll, describe, expect, it } from "vitest";
import { Signature } from "../../src/index.js";
import { SEED, seededBytes } from "../support/bytes.js";
import { flipped, held, holds, PAIR_PATHS, pairOf, pss } from "../support/pairs.js";
import { usePath } from "../support/paths.js";

const ALGORITHMS = [
  { name: "SHA256withRSA", key: "RSA-1024", digest: "sha256" },
  {
    name: "RSASSA-PSS",
    key: "RSA-1024",
    digest: "sha256",
    options: { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: 20 },
  },
  { name: "SHA256withECDSA", key: "secp256r1", digest: "sha256" },
  {
    name: "SHA1withECDSAinP1363Format",
    key: "secp256r1",
    digest: "sha1",
    options: { dsaEncoding: "ieee-p1363" },
  },
  { name: "SHA256withDSA", key: "DSA-1024", digest: "sha256" },
  { name: "Ed25519", key: "Ed25519", digest: null },
];

const POOL = seededBytes("pool", 300_000);
const length = fc.oneof(
  { weight: 12, arbitrary: fc.nat(200) },
  { weight: 1, arbitrary: fc.constantFrom(65_536, 262_144, 270_000) },
);
const call = fc.record({
  name: fc.constantFrom(
    ...["initSign", "initSign", "initVerify", "initVerify", "wrongKey"],
    ...["update", "update", "update", "byte", "badRange"],
    ...["sign", "sign", "signInto", "shortOutput", "verify", "verify", "verifyOther", "verifyCut"],
  ),
  waits: fc.boolean(),
  which: fc.nat(1),
  length,
});

describe.each(PAIR_PATHS)("Signature against its model, on $name", (path) => {
  usePath(path);

  describe.each(ALGORITHMS.filter(({ key }) => holds(path, pairOf(key).kind)))(
    "$name",
    ({ name, key, digest, options }) => {
      const pairs = [pairOf(key, 0), pairOf(key, 1)];
      let privateKeys;
      beforeAll(async () => {
        privateKeys = [await held(path, pairs[0].private), await held(path, pairs[1].private)];
      });

      async function run(calls) {
        const real = Signature.getInstance(name);
        if (name === "RSASSA-PSS") real.setParameter(pss("SHA-256", "SHA-256", 20));
        let [purpose, pair, parts] = ["", pairs[0], [] as Buffer[]];
        const take = () => Buffer.concat(parts.splice(0));
        const nodeSigns = (message) =>
          sign(digest, message, { key: pair.node.privateKey, ...options });
        const nodeAccepts = (signature) =>
          verify(digest, take(), { key: pair.node.publicKey, ...options }, signature);

        for (const { name: step, waits, which, length } of calls) {
          const refused = (work, error = "SignatureException") =>
            expect((async () => work())(), step).rejects.toHaveProperty("name", error);
          const signs = () => (waits ? real.signAsync() : real.sign());
          const verifies = (signature) =>
            waits ? real.verifyAsync(signature) : real.verify(signature);
          const updates = () =>
            waits ? real.updateAsync(POOL, which, length) : real.update(POOL, which, length);

          if (step === "initSign" || step === "initVerify") {
            real[step](step === "initSign" ? privateKeys[which] : pairs[which].public);
            [purpose, pair, parts] = [step, pairs[which], []];
          } else if (step === "wrongKey") {
            await refused(
              () => real.initSign(which ? pair.public : pairOf("X25519").private),
              "InvalidKeyException",
            );
            purpose = "";
          } else if (["update", "byte", "badRange"].includes(step)) {
            if (purpose === "") await refused(updates);
            else if (step === "badRange")
              await refused(() => real.update(POOL, POOL.length, 1), "IllegalArgumentException");
            else if (step === "byte")
              parts.push((real.update((length % 256) - 128), Buffer.of((length % 256) - 128)));
            else parts.push((await updates(), POOL.subarray(which, which + length)));
          } else if (!step.startsWith("verify")) {
            const output = Buffer.alloc(200);
            if (purpose !== "initSign") await refused(signs);
            else if (step === "sign") expect(nodeAccepts(await signs())).toBe(true);
            else if (step === "signInto")
              expect(nodeAccepts(output.subarray(3, 3 + real.sign(output, 3, 197)))).toBe(true);
            else await refused(() => (take(), real.sign(output, 0, 8)));
            if (purpose === "initSign") expect(real.getTier()).toBe(path.tier);
          } else if (purpose !== "initVerify") await refused(() => verifies(POOL.subarray(0, 64)));
          else if (step === "verify") expect(await verifies(nodeSigns(take()))).toBe(true);
          else if (step === "verifyOther")
            expect(await verifies(nodeSigns(flipped(Buffer.concat([take(), Buffer.of(0)]))))).toBe(
              false,
            );
          else if (name.includes("P1363"))
            expect(await verifies(nodeSigns(take()).subarray(1))).toBe(false);
          else await refused(() => verifies(nodeSigns(take()).subarray(0, -1)));
        }
      }

      it("does what the model does, after errors too", async () => {
        const numRuns = 8 * Number(process.env.KEYTIER_FUZZ_SCALE ?? 1);
        await fc.assert(fc.asyncProperty(fc.array(call, { minLength: 30, maxLength: 40 }), run), {
          seed: SEED,
          numRuns,
        });
      });
    },
  );
});
