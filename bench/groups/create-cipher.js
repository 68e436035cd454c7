// keytier/node's createCipheriv and createDecipheriv, with the very calls and key of node:crypto's.
import * as nodeCrypto from "node:crypto";
import * as keytier from "../../dist/node.js";
import { partCrossings } from "../harness/crossing.js";
import { ratioCell, speedUp, timeCell, versus } from "../harness/figures.js";
import { ivSequence } from "../harness/messages.js";
import { assertSameBytes, race, repeating } from "../harness/race.js";

const SIZES = { "1 B": 1, "100 B": 100, "1 KiB": 1024, "16 KiB": 16384, "1 MiB": 2 ** 20 };
const IV_LENGTHS = { "aes-256-gcm": 12, "aes-256-ctr": 16 };
const key = nodeCrypto.randomBytes(32);

const allocate = (size) => (size > 64 ? Buffer.allocUnsafeSlow(size) : Buffer.alloc(size));

function encrypt({ createCipheriv }, name, iv, text) {
  const cipher = createCipheriv(name, key, iv);
  const parts = [cipher.update(text), cipher.final()];
  if (iv.length === 12) parts.push(cipher.getAuthTag());
  return parts;
}

function decrypt({ createDecipheriv }, name, iv, text, tag) {
  const decipher = createDecipheriv(name, key, iv);
  if (tag) decipher.setAuthTag(tag);
  return [decipher.update(text), decipher.final()];
}

export async function* measure(only = "") {
  for (const [name, ivLength] of Object.entries(IV_LENGTHS)) {
    const nextIv = ivSequence(ivLength);
    for (const [Size, size] of Object.entries(SIZES)) {
      if (!`${name} ${Size}`.includes(only)) continue;
      const [text, iv] = [nodeCrypto.randomBytes(size), Buffer.from(nextIv())];
      const [first, last, tag] = encrypt(nodeCrypto, name, iv, text);
      const ciphertext = Buffer.concat([first, last]);
      const crossings = tag ? partCrossings(key, iv, text, ciphertext, tag) : {};
      const directions = {
        encrypt: (from, fresh) => encrypt(from, name, fresh, text),
        decrypt: (from) => decrypt(from, name, iv, ciphertext, tag),
      };
      for (const [direction, run] of Object.entries(directions)) {
        const Work = `${name}, ${direction}`;
        assertSameBytes(Work, { keytier: run(keytier, iv), "node:crypto": run(nodeCrypto, iv) });
        const [ours, node] = [keytier, nodeCrypto].map((from) =>
          repeating(() => run(from, nextIv())),
        );
        // No call can take less time than allocating the buffers that it must return.
        const lengths = run(nodeCrypto, iv).map(({ length }) => length);
        const allocation = repeating(() => lengths.map(allocate));
        const times = await race(
          { ours, node, allocation, floor: crossings[direction] },
          { roundMs: 20 },
        );
        const target = tag && size === 100 ? 4 : 1;
        yield [
          "create-cipher",
          {
            Work,
            Size,
            ...versus("node:crypto", times.ours, times.node, target),
            "Allocation alone": timeCell(times.allocation),
            Floor: times.floor ? ratioCell(speedUp(times.floor, times.node)) : "",
          },
        ];
      }
    }
  }
}
