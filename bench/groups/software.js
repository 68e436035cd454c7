// The software tier, which needs no addon, beside the node:crypto that it is built on.
import { Security } from "../../dist/index.js";
import { compareCipher, compareDigest, compareHmac } from "../harness/comparisons.js";
import { sizeCell, versus } from "../harness/figures.js";
import { aes, CHACHA20_POLY1305 } from "../harness/messages.js";
import { roundsFor } from "../harness/race.js";

const SIZES = [64, 1024, 16 * 1024, 2 ** 20];
const ENDS = [SIZES[0], SIZES.at(-1)];

function* comparisons() {
  const ciphers = [aes(256, "GCM"), aes(256, "CBC"), aes(256, "CTR"), CHACHA20_POLY1305];
  for (const cipher of ciphers) {
    for (const direction of ["encrypt", "decrypt"]) {
      const compare = (size) => compareCipher(cipher, direction, size, roundsFor(size));
      yield [`${cipher.nodeName} ${direction}`, cipher === ciphers[0] ? SIZES : ENDS, compare];
    }
  }
  yield ["SHA-256", ENDS, (size) => compareDigest("SHA-256", size)];
  yield ["HmacSHA256", ENDS, (size) => compareHmac("HmacSHA256", size)];
}

export async function* measure(only = "") {
  Security.setProperty("keytier.tiers", "software");
  for (const [Work, sizes, compare] of comparisons()) {
    for (const size of Work.includes(only) ? sizes : []) {
      const { ours, node } = await compare(size);
      yield [
        "software",
        { Work, Size: sizeCell(size), ...versus("node:crypto", ours, node, 0.85) },
      ];
    }
  }
}
