// The kernels, through the public API, beside the best native code for the same instructions.
import { diagnostics, Security } from "../../dist/index.js";
import { sizeCell, versus } from "../harness/figures.js";
import { aes, keytierCalls, keytierContenders, TAG_BYTES, workload } from "../harness/messages.js";
import { assertSameBytes, race, repeating } from "../harness/race.js";
import { loadIpsecMb } from "../native/ipsec-mb.js";

const SIZES = [16 * 1024, 2 ** 20];
const SHORT_ROUNDS = { rounds: 61, roundMs: 3 };

/** The mode, the direction, and IPsec-MB's name for them. */
const WORK = [
  ["GCM", "encrypt", "gcm-encrypt"],
  ["GCM", "decrypt", "gcm-decrypt"],
  ["CTR", "encrypt", "ctr"],
  ["CBC", "decrypt", "cbc-decrypt"],
  ["CBC", "encrypt"],
];

async function* besideIpsecMb(ipsecMb) {
  for (const [mode, direction, ipsecName] of WORK.filter((work) => work[2])) {
    for (const size of [64, 1024, ...SIZES]) {
      const { algorithm, key, text, nextIv, messages } = workload(aes(256, mode, false), size);
      const [{ iv, sealed }] = messages;
      const encrypt = direction === "encrypt";
      const [input, expected] = encrypt ? [text, sealed] : [sealed, text];
      const output = Buffer.alloc(expected.length);
      const ours = keytierCalls(algorithm, key, output)[direction];
      ipsecMb.setKey(key);
      ipsecMb.run(ipsecName, iv, input, output, 1);
      const theirs = Buffer.from(output);
      output.fill(0);
      ours(iv, input);
      assertSameBytes(ipsecName, { keytier: output, "IPsec-MB": theirs, OpenSSL: expected });
      const times = await race(
        {
          ours: repeating(() => ours(encrypt ? nextIv() : iv, input)),
          peer: (count) => ipsecMb.run(ipsecName, iv, input, output, count),
        },
        SHORT_ROUNDS,
      );
      const cells = versus("IPsec-MB", times.ours, times.peer, size < SIZES[0] ? undefined : 0.95);
      yield ["ipsec-mb", { Work: `${mode} ${direction}`, Size: sizeCell(size), ...cells }];
    }
  }
}

/** The openssl tier is OpenSSL at its best: a context that is kept, and the caller's buffer. */
async function* aesniBesideOpenSsl() {
  const under = (tiers, contender) => (count) => {
    Security.setProperty("keytier.tiers", tiers);
    contender(count);
  };
  Security.setProperty("keytier.kernel", "aesni");
  const peerName = `OpenSSL ${/^\d+\.\d+/.exec(process.versions.openssl)}`;
  for (const [mode, direction] of WORK) {
    for (const size of SIZES) {
      const work = workload(aes(256, mode, false), size);
      const output = Buffer.alloc(size + TAG_BYTES);
      const contenders = {};
      for (const tier of ["cpu", "openssl"]) {
        Security.setProperty("keytier.tiers", tier);
        contenders[tier] = under(tier, (await keytierContenders(work, output))[direction]);
      }
      const { cpu, openssl } = await race(contenders, SHORT_ROUNDS);
      const cells = versus(peerName, cpu, openssl, peerName === "OpenSSL 3.0" ? 0.95 : undefined);
      yield ["aesni", { Work: `${mode} ${direction}`, Size: sizeCell(size), ...cells }];
    }
  }
}

export async function* measure() {
  const ipsecMb = loadIpsecMb();
  if (ipsecMb) yield* besideIpsecMb(ipsecMb);
  else console.warn("Running without IPsec-MB: it is not installed");
  if (diagnostics().kernels.includes("aesni")) yield* aesniBesideOpenSsl();
}
