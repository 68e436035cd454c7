// What keytier adds in front of an HSM. SoftHSM has no latency, so here it shows most.
import assert from "node:assert/strict";
import { hash, randomBytes, verify } from "node:crypto";
import { Cipher, Envelope, GCMParameterSpec, Signature, toKeyObject } from "../../dist/index.js";
import { versus } from "../harness/figures.js";
import { ivSequence, TAG_BYTES } from "../harness/messages.js";
import { assertSameBytes, awaiting, race, repeating } from "../harness/race.js";
import { openScratchToken, tokenPeers } from "../peers/softhsm.js";

const IN_FLIGHT = 64;
/** V8 optimizes a path after so many calls, and these calls are slow, so the warm-up is long. */
const SYNC_ROUNDS = { rounds: 61, roundMs: 25, warmUpMs: 3000 };
const ASYNC_ROUNDS = { rounds: 21, roundMs: 40, warmUpMs: 500, leastCount: 8 * IN_FLIGHT };

const text = randomBytes(1024);
const nextIv = ivSequence(12);

/** One engine for each call in flight, kept for the next. */
function pooled(make, use) {
  const idle = [];
  return async (...args) => {
    const engine = idle.pop() ?? make();
    const result = await use(engine, ...args);
    idle.push(engine);
    return result;
  };
}

function row(Work, Peer, ours, peer, target) {
  return ["token", { Work, Peer, ...versus("The peer", ours, peer, target) }];
}

async function* compare(name, { ours, pkcs11js, loop, oursAsync, pkcs11jsAsync }) {
  const contenders = { ours: repeating(ours), pkcs11js: repeating(pkcs11js), loop };
  const sync = await race(contenders, SYNC_ROUNDS);
  yield row(`${name}, sync`, "a C loop", sync.ours, sync.loop, 0.9);
  yield row(`${name}, sync`, "pkcs11js", sync.ours, sync.pkcs11js);
  const many = await race(
    { ours: awaiting(oursAsync, IN_FLIGHT), pkcs11js: awaiting(pkcs11jsAsync, IN_FLIGHT) },
    ASYNC_ROUNDS,
  );
  yield row(`${name}, ${IN_FLIGHT} in flight`, "pkcs11js", many.ours, many.pkcs11js, 1);
}

async function* gcm(key, peers) {
  const make = () => Cipher.getInstance("AES/GCM/NoPadding");
  const started = (cipher, iv) => {
    cipher.init(Cipher.ENCRYPT_MODE, key, new GCMParameterSpec(128, iv));
    return cipher;
  };
  const later = pooled(make, (cipher, iv) => started(cipher, iv).doFinalAsync(text));
  const [cipher, iv, output] = [make(), randomBytes(12), Buffer.alloc(text.length + TAG_BYTES)];
  peers.loop.encrypt(iv, text, output, 1);
  assertSameBytes("AES-GCM", {
    "the C loop": output,
    keytier: started(cipher, iv).doFinal(text),
    "keytier, async": await later(iv),
    pkcs11js: peers.sync.encrypt(iv, text),
    "pkcs11js, async": await peers.async.encrypt(iv, text),
  });
  yield* compare("AES-256-GCM", {
    ours: () => started(cipher, nextIv()).doFinal(text),
    pkcs11js: () => peers.sync.encrypt(nextIv(), text),
    loop: (count) => peers.loop.encrypt(iv, text, output, count),
    oursAsync: () => later(nextIv()),
    pkcs11jsAsync: () => peers.async.encrypt(nextIv(), text),
  });
}

/** keytier and pkcs11js hash each message. The C loop is given the digest. */
async function* ecdsa(pair, peers) {
  const make = () => Signature.getInstance("SHA256withECDSAinP1363Format");
  const started = (engine) => {
    engine.initSign(pair.getPrivate());
    engine.update(text);
    return engine;
  };
  const digest = () => hash("sha256", text, "buffer");
  const [engine, output] = [make(), Buffer.alloc(64)];
  const calls = {
    ours: () => started(engine).sign(),
    pkcs11js: () => peers.sync.sign(digest()),
    oursAsync: pooled(make, (engine) => started(engine).signAsync()),
    pkcs11jsAsync: () => peers.async.sign(digest()),
  };
  const loop = (count) => peers.loop.sign(digest(), output, count);
  loop(1);
  const key = { key: toKeyObject(pair.getPublic()), dsaEncoding: "ieee-p1363" };
  for (const signature of [output, ...Object.values(calls).map((call) => call())]) {
    assert(verify("sha256", text, key, await signature));
  }
  yield* compare("ECDSA P-256", { ...calls, loop });
}

async function* envelopes(key, peers) {
  const [envelope, iv] = [new Envelope(key), randomBytes(12)];
  const [ours, theirs] = [await envelope.seal(text), peers.sync.encrypt(iv, text)];
  const opened = { keytier: await envelope.open(ours), pkcs11js: peers.sync.decrypt(iv, theirs) };
  assertSameBytes("Opening", { text, ...opened });
  for (const [Work, ourCall, theirCall] of [
    ["`Envelope.seal`", () => envelope.seal(text), () => peers.sync.encrypt(nextIv(), text)],
    ["`Envelope.open`", () => envelope.open(ours), () => peers.sync.decrypt(iv, theirs)],
  ]) {
    const times = await race({ ours: awaiting(ourCall), peer: repeating(theirCall) }, SYNC_ROUNDS);
    yield row(Work, "pkcs11js, GCM", times.ours, times.peer, 20);
  }
}

export async function* measure() {
  const token = await openScratchToken();
  const key = await token.generateKey("AES", { size: 256, label: "aes" });
  const pair = await token.generateKeyPair("EC", { curve: "secp256r1", label: "ec" });
  const peers = tokenPeers("aes", "ec", IN_FLIGHT);
  yield* gcm(key, peers);
  yield* ecdsa(pair, peers);
  yield* envelopes(key, peers);
  await token.close();
}
