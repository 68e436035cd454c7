// AES-256-GCM beside every peer that a Node or Java program could use instead.
import { subtle } from "node:crypto";
import { join } from "node:path";
import { median, ratioCell, sizeCell, speedUp, timeCell } from "../harness/figures.js";
import { intoBuffer } from "../harness/into-buffer.js";
import {
  aes,
  contendersOf,
  keytierContenders,
  nodeContenders,
  workload,
} from "../harness/messages.js";
import { awaiting, race, roundsFor } from "../harness/race.js";
import { condaProgram } from "../peers/conda.js";
import { npmPeer, otherNode } from "../peers/install.js";
import { startJdk } from "../peers/jdk.js";
import { startRemote } from "../peers/remote.js";

const NEW = "keytier, new buffer";
const INTO = "keytier, into a buffer";
const NODE = `node:crypto, Node ${parseInt(process.versions.node)}`;

const BUN_VERSION = "1.3";
const SIZES = [64, 1024, 16 * 1024, 2 ** 20];

/** WebCrypto works on the thread pool, and does best with many messages in flight. */
async function webCrypto(work) {
  const key = await subtle.importKey("raw", work.key, "AES-GCM", false, ["encrypt", "decrypt"]);
  const calls = {
    encrypt: (iv, text) => subtle.encrypt({ name: "AES-GCM", iv }, key, text),
    decrypt: (iv, sealed) => subtle.decrypt({ name: "AES-GCM", iv }, key, sealed),
  };
  return contendersOf("WebCrypto", work, calls, { loop: (once) => awaiting(once, 16) });
}

function noble({ gcm }, work) {
  return contendersOf("@noble/ciphers", work, {
    encrypt: (iv, text) => gcm(work.key, iv).encrypt(text),
    decrypt: (iv, sealed) => gcm(work.key, iv).decrypt(sealed),
  });
}

function startRemotes() {
  const node24 = process.version.startsWith("v24.") ? undefined : otherNode(24);
  const args = ["--expose-gc", join(import.meta.dirname, "../peers/node-gcm.js")];
  const bun = condaProgram("bun", BUN_VERSION);
  const jdk = startJdk();
  return [
    node24 && ["node:crypto, Node 24", startRemote("Node 24", node24, args)],
    bun && [`node:crypto, Bun ${BUN_VERSION}`, startRemote("Bun", bun, args.slice(1))],
    jdk && [`${jdk.name}, into a buffer`, jdk],
  ].filter(Boolean);
}

export async function* measure() {
  const remotes = startRemotes();
  const nobleAes = npmPeer("@noble/ciphers", "/aes.js");
  const tables = { "gcm-ratios": new Map(), "gcm-peers": new Map() };
  const addCell = (table, Work, Library, size, cell) => {
    const row = tables[table].get(Work + Library) ?? { Work, Library };
    tables[table].set(Work + Library, { ...row, [sizeCell(size)]: cell });
  };
  for (const size of SIZES) {
    const work = workload(aes(256, "GCM"), size);
    const all = {
      [INTO]: intoBuffer(work),
      [NEW]: await keytierContenders(work),
      [NODE]: await nodeContenders(work),
    };
    for (const [name, remote] of remotes) all[name] = await remote.contenders(work);
    all["WebCrypto, 16 in flight"] = await webCrypto(work);
    all["@noble/ciphers"] = nobleAes && (await noble(nobleAes, work));

    for (const direction of ["encrypt", "decrypt"]) {
      const contenders = Object.entries(all).map(([name, both]) => [name, both?.[direction]]);
      const times = await race(Object.fromEntries(contenders), roundsFor(size));
      for (const name of Object.keys(all)) {
        addCell("gcm-peers", direction, name, size, timeCell(times[name]));
        if (name === INTO || name === NEW) {
          const ratio = speedUp(times[name], times[NODE]);
          addCell("gcm-ratios", direction, name, size, ratioCell(ratio));
        }
        if (direction === "encrypt" && times[name]) {
          yield ["chart", { size, name, nanoseconds: median(times[name]) }];
        }
      }
    }
  }
  for (const [, remote] of remotes) remote.stop();
  for (const [table, rows] of Object.entries(tables)) {
    for (const row of rows.values()) yield [table, row];
  }
}
