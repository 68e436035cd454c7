// Every symmetric algorithm that node:crypto also has, on the default tier, small and large.
import { getCiphers } from "node:crypto";
import { Security } from "../../dist/index.js";
import * as races from "../harness/comparisons.js";
import { ratioCell, speedUp, targetCell, timeCell } from "../harness/figures.js";
import { aes, blockMode, CHACHA20, CHACHA20_POLY1305 } from "../harness/messages.js";

const TARGET = 0.95;
const QUICK = { rounds: 11, roundMs: 3, warmUpMs: 20 };
/** For a row that a quick race leaves near the target, on either side. */
const CAREFUL = { rounds: 41, roundMs: 5, warmUpMs: 100 };

const MESSAGE_BYTES = [64, 64 * 1024];
const WRAPPED_BYTES = [32, 2048];
const DERIVED_BYTES = [32, 4096];
const ITERATIONS = [100, 10_000];

const MODES = ["ECB", "CBC", "CTR", "CFB", "CFB8", "OFB"];

function wrap(transformation, nodeName, keyBytes, fixedIv) {
  const sizes = WRAPPED_BYTES;
  return { transformation, nodeName, keyBytes, ivBytes: 0, fixedIv, sizes, specOf: () => null };
}

function ciphers() {
  const all = [128, 192, 256].flatMap((bits) => [
    ...[...MODES, "GCM"].map((mode) => aes(bits, mode)),
    wrap("AES/KW/NoPadding", `id-aes${bits}-wrap`, bits / 8, Buffer.alloc(8, 0xa6)),
    wrap("AES/KWP/NoPadding", `id-aes${bits}-wrap-pad`, bits / 8, Buffer.from("a65959a6", "hex")),
  ]);
  for (const mode of MODES) {
    all.push(blockMode("DESede", "des-ede3", 24, 8, mode), blockMode("SM4", "sm4", 16, 16, mode));
  }
  const inNode = new Set(getCiphers());
  return [...all, CHACHA20, CHACHA20_POLY1305]
    .filter(({ nodeName }) => inNode.has(nodeName))
    .sort((a, b) => a.nodeName.localeCompare(b.nodeName));
}

function* comparisons() {
  for (const cipher of ciphers()) {
    for (const direction of ["encrypt", "decrypt"]) {
      const compare = (...rest) => races.compareCipher(cipher, direction, ...rest);
      yield [`${cipher.nodeName} ${direction}`, cipher.sizes ?? MESSAGE_BYTES, compare];
    }
  }
  const services = Security.getProvider("Keytier").getServices();
  for (const [type, prefix, sizes, compare] of [
    ["MessageDigest", "", MESSAGE_BYTES, races.compareDigest],
    ["Mac", "Hmac", MESSAGE_BYTES, races.compareHmac],
    ["KDF", "HKDF", DERIVED_BYTES, races.compareHkdf],
    ["SecretKeyFactory", "PBKDF2", ITERATIONS, races.comparePbkdf2],
  ]) {
    for (const service of services) {
      const name = service.getAlgorithm();
      if (service.getType() !== type || !name.startsWith(prefix)) continue;
      yield [name, sizes, (...rest) => compare(name, ...rest)];
    }
  }
}

async function timesOf(compare, size) {
  const quick = await compare(size, QUICK);
  return speedUp(quick.ours, quick.node) > 1.15 * TARGET ? quick : compare(size, CAREFUL);
}

export async function* measure(only = "") {
  for (const [Algorithm, sizes, compare] of comparisons()) {
    if (!Algorithm.includes(only)) continue;
    const [small, large] = [await timesOf(compare, sizes[0]), await timesOf(compare, sizes[1])];
    const ratios = [small, large].map(({ ours, node }) => speedUp(ours, node));
    yield [
      "algorithms",
      {
        Algorithm,
        Small: timeCell(small.ours),
        "Ratio, small": ratioCell(ratios[0]),
        Large: timeCell(large.ours),
        "Ratio, large": ratioCell(ratios[1]),
        Target: targetCell(`${TARGET}×`, Math.min(...ratios) >= TARGET),
      },
    ];
  }
}
