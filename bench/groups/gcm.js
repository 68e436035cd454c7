// AES-256-GCM beside every peer that a Node or Java program could use instead.
import { execFileSync } from "node:child_process";
import { subtle } from "node:crypto";
import { join } from "node:path";
import { diagnostics } from "../../dist/index.js";
import { median, sizeCell, timeCell, versus } from "../harness/figures.js";
import {
  aes,
  contendersOf,
  keytierContenders,
  nodeContenders,
  TAG_BYTES,
  workload,
} from "../harness/messages.js";
import { awaiting, race, roundsFor } from "../harness/race.js";
import { npmPeer, optional, otherNode } from "../peers/install.js";
import { startRemote } from "../peers/remote.js";

const NEW = "keytier, new buffer";
const INTO = "keytier, into a buffer";
const NODE = `node:crypto, Node ${parseInt(process.versions.node)}`;

/** As multiples of node:crypto on Node 20, for the `vaes512` kernel. */
const TARGETS = [
  { size: 64, [NEW]: 12, [INTO]: 20 },
  { size: 1024, [NEW]: 6, [INTO]: 15 },
  { size: 16 * 1024, [NEW]: 2.5, [INTO]: 10 },
  { size: 2 ** 20, [NEW]: 1.5, [INTO]: 4 },
];
const targetsApply = process.version.startsWith("v20.") && diagnostics().kernel === "vaes512";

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
  const peer = (file) => join(import.meta.dirname, "../peers", file);
  const node24 = process.version.startsWith("v24.") ? undefined : otherNode(24);
  const java = optional("the JDK", () => /\d+/.exec(execFileSync("javac", ["--version"]))[0]);
  return [
    node24 && ["node:crypto, Node 24", node24, ["--expose-gc", peer("node-gcm.js")]],
    java && [`JDK ${java}, into a buffer`, "java", [peer("JdkGcm.java")]],
  ].flatMap((command) => (command ? [[command[0], startRemote(...command)]] : []));
}

export async function* measure() {
  const remotes = startRemotes();
  const nobleAes = npmPeer("@noble/ciphers", "/aes.js");
  const peerRows = new Map();
  for (const { size, ...targets } of TARGETS) {
    const work = workload(aes(256, "GCM"), size);
    const all = {
      [INTO]: await keytierContenders(work, Buffer.alloc(size + TAG_BYTES)),
      [NEW]: await keytierContenders(work),
      [NODE]: await nodeContenders(work),
    };
    for (const [name, remote] of remotes) all[name] = await remote.contenders(work);
    all["WebCrypto, 16 in flight"] = await webCrypto(work);
    all["@noble/ciphers"] = nobleAes && (await noble(nobleAes, work));

    for (const direction of ["encrypt", "decrypt"]) {
      const contenders = Object.entries(all).map(([name, both]) => [name, both?.[direction]]);
      const times = await race(Object.fromEntries(contenders), roundsFor(size));
      for (const [name, Output] of [
        [NEW, "new buffer"],
        [INTO, "the caller's"],
      ]) {
        const cells = versus(
          NODE,
          times[name],
          times[NODE],
          targetsApply ? targets[name] : undefined,
        );
        yield ["gcm", { Size: sizeCell(size), Work: direction, Output, ...cells }];
      }
      for (const name of Object.keys(all)) {
        const row = peerRows.get(direction + name) ?? { Work: direction, Library: name };
        peerRows.set(direction + name, { ...row, [sizeCell(size)]: timeCell(times[name]) });
        if (direction === "encrypt" && times[name]) {
          yield ["chart", { size, name, nanoseconds: median(times[name]) }];
        }
      }
    }
  }
  for (const [, remote] of remotes) remote.stop();
  for (const row of peerRows.values()) yield ["gcm-peers", row];
}
