// The targets of AES-256-GCM: beside node:crypto and JDK 25, and one way of calling beside another.
import { randomBytes } from "node:crypto";
import { Cipher, diagnostics, GCMParameterSpec, SecretKeySpec } from "../../dist/index.js";
import { crossingContenders } from "../harness/crossing.js";
import { ratioCell, sizeCell, speedUp, targetCell, timeCell, versus } from "../harness/figures.js";
import { intoBuffer } from "../harness/into-buffer.js";
import {
  aes,
  keytierContenders,
  nodeContenders,
  TAG_BYTES,
  workload,
} from "../harness/messages.js";
import { assertSameBytes, race, repeating } from "../harness/race.js";
import { startJdk } from "../peers/jdk.js";

const GCM = "AES/GCM/NoPadding";
const NODE = `node:crypto, Node ${parseInt(process.versions.node)}`;
const SIZES = [64, 1024, 16 * 1024, 2 ** 20];
const ROUNDS = { rounds: 15, roundMs: 15, warmUpMs: 120 };

/** Multiples of node:crypto on Node 20, for each of the sizes. */
const INTO_TARGETS = { vaes256: [25, 14, 3.7, 2.7], vaes512: [28, 22, 8, 5.8] };
const NEW_TARGETS = [6, 4, 2, 2];
const intoTargets = process.version.startsWith("v20.") && INTO_TARGETS[diagnostics().kernel];

async function* besideNode(size, index, aad) {
  const work = workload({ ...aes(256, "GCM"), aad }, size);
  const into = intoBuffer(work);
  const [fresh, node] = [await keytierContenders(work), await nodeContenders(work)];
  const crossing = crossingContenders(work);
  for (const Work of ["encrypt", "decrypt"]) {
    const lanes = { into: into[Work], fresh: fresh[Work], node: node[Work] };
    // No call that returns new memory can take less time than allocating it does.
    const length = Work === "encrypt" ? size + TAG_BYTES : size;
    const allocation = repeating(() => Buffer.allocUnsafeSlow(length));
    const times = await race({ ...lanes, allocation, crossing: crossing[Work] }, ROUNDS);
    const row = (Output, ours, targets) => ({
      ...{ Size: sizeCell(size), AAD: sizeCell(aad?.length ?? 0), Work, Output },
      ...versus(NODE, ours, times.node, intoTargets ? targets[index] : undefined),
    });
    // The floor is the ratio of the call into the addon alone, with the allocation if there is one.
    const floor = (ours) => (ours ? ratioCell(speedUp(ours, times.node)) : "");
    const both = times.crossing?.map((time, round) => time + times.allocation[round]);
    yield [
      "gcm",
      { ...row("the caller's", times.into, intoTargets), Floor: floor(times.crossing) },
    ];
    yield ["gcm", { ...row("new buffer", times.fresh, NEW_TARGETS), Floor: floor(both) }];
  }
}

async function* besideJdk() {
  const jdk = startJdk();
  if (!jdk) return;
  const work = workload(aes(256, "GCM"), 64);
  const ours = intoBuffer(work);
  const theirs = await jdk.contenders(work);
  for (const Work of ["encrypt", "decrypt"]) {
    const times = await race(
      { ours: ours[Work], jdk: theirs[Work] },
      { ...ROUNDS, warmUpMs: 1000 },
    );
    yield ["gcm-jdk", { Work, ...versus(jdk.name, times.ours, times.jdk, 2) }];
  }
  jdk.stop();
}

/** Other ways to encrypt 64 bytes into a buffer, and the most that each may cost. */
async function* waysToCall() {
  const { key: keyBytes, text, nextIv, messages } = workload(aes(256, "GCM"), 64);
  const [key, output] = [new SecretKeySpec(keyBytes, "AES"), Buffer.alloc(64 + TAG_BYTES)];
  const start = (cipher, iv) => {
    cipher.init(Cipher.ENCRYPT_MODE, key, iv && new GCMParameterSpec(128, iv));
    return cipher;
  };
  const kept = Cipher.getInstance(GCM);
  const usual = (iv) => start(kept, iv).doFinal(text, output);
  const ways = [
    [
      "`getInstance` for each message",
      1.6,
      (iv) => start(Cipher.getInstance(GCM), iv).doFinal(text, output),
    ],
    [
      "`update`, then `doFinal`",
      2,
      (iv) => kept.doFinal(output, start(kept, iv).update(text, output)),
    ],
    ["An IV that `init` draws", undefined, () => usual(undefined)],
  ];
  for (const [Way, most, encrypt] of ways) {
    output.fill(0);
    encrypt(messages[0].iv);
    if (most) assertSameBytes(Way, { keytier: output, OpenSSL: messages[0].sealed });
    const lanes = {
      way: repeating(() => encrypt(nextIv())),
      usual: repeating(() => usual(nextIv())),
    };
    const times = await race(lanes, { ...ROUNDS, warmUpMs: 300 });
    const cost = speedUp(times.usual, times.way);
    const Target = most ? targetCell(`at most ${most}×`, cost <= most) : "";
    const cells = { Time: timeCell(times.way), "One `doFinal`": timeCell(times.usual) };
    yield ["gcm-calls", { Way, ...cells, Cost: ratioCell(cost), Target }];
  }
}

export async function* measure(only = "") {
  for (const aad of [undefined, randomBytes(16)]) {
    for (const [index, size] of SIZES.entries()) {
      if (`beside Node ${sizeCell(size)}`.includes(only)) yield* besideNode(size, index, aad);
    }
  }
  if ("beside the JDK".includes(only)) yield* besideJdk();
  if ("ways to call".includes(only)) yield* waysToCall();
}
