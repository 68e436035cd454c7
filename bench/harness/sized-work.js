// Work that gathers or parses its input, where a cost could grow faster than the input does.
// `prepare(size)` makes the input, and gives the function to measure.
import { createCipheriv, generateKeyPairSync, randomBytes } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import {
  Cipher,
  Envelope,
  fromKeyObject,
  GCMParameterSpec,
  Mac,
  parseKey,
  SealedObject,
  SecretKeySpec,
  Signature,
  Token,
} from "../../dist/index.js";

const [KIB, MIB] = [2 ** 10, 2 ** 20];
const keyBytes = randomBytes(32);
const key = new SecretKeySpec(keyBytes, "AES");
const pair = generateKeyPairSync("ed25519");

function* partsOf(bytes) {
  for (let at = 0; at < bytes.length; at += KIB) yield bytes.subarray(at, at + KIB);
}

function cipherFor(transformation, ...init) {
  const cipher = Cipher.getInstance(transformation);
  cipher.init(...init);
  return cipher;
}

function gcmDecryption(size) {
  const iv = randomBytes(12);
  const sealer = createCipheriv("aes-256-gcm", keyBytes, iv);
  const sealed = Buffer.alloc(size + 16);
  for (const part of partsOf(sealed.subarray(0, size))) part.set(sealer.update(part));
  sealer.final();
  sealed.set(sealer.getAuthTag(), size);
  const spec = new GCMParameterSpec(128, iv);
  return () => {
    const cipher = cipherFor("AES/GCM/NoPadding", Cipher.DECRYPT_MODE, key, spec);
    for (const part of partsOf(sealed)) cipher.update(part);
    cipher.doFinal();
  };
}

/** `start` gives an engine, and `end` names the method that finishes its message. */
const inParts = (start, end) => (size) => {
  const text = Buffer.alloc(size, 1);
  return () => {
    const engine = start();
    for (const part of partsOf(text)) engine.update(part);
    engine[end]();
  };
};

function hmac() {
  const mac = Mac.getInstance("HmacSHA256");
  mac.init(key);
  return mac;
}

function ed25519() {
  const signature = Signature.getInstance("Ed25519");
  signature.initSign(fromKeyObject(pair.privateKey));
  return signature;
}

function envelopeMessage(size) {
  const [envelope, text] = [new Envelope(key), Buffer.alloc(size, 1)];
  return async () => envelope.open(await envelope.seal(text));
}

function envelopeStream(size) {
  const envelope = new Envelope(key);
  const parts = Array(Math.ceil(size / (64 * KIB))).fill(Buffer.alloc(64 * KIB, 1));
  const sink = new Writable({ write: (_chunk, _encoding, done) => done() });
  return () => pipeline(parts, envelope.sealStream(), envelope.openStream(), sink);
}

function sealedObject(size) {
  const value = "x".repeat(size);
  return () => {
    const cipher = cipherFor("AES/GCM/NoPadding", Cipher.ENCRYPT_MODE, key);
    SealedObject.fromJSON(JSON.stringify(new SealedObject(value, cipher))).getObject(key);
  };
}

function keyUnderText(size) {
  const pem = pair.privateKey.export({ type: "pkcs8", format: "pem" });
  const file = Buffer.from("a remark\n".repeat(size / 9) + pem);
  return () => parseKey(file);
}

async function labelKeys(count) {
  const folder = mkdtempSync(join(tmpdir(), "keytier-bench-"));
  process.on("exit", () => rmSync(folder, { recursive: true }));
  const token = await Token.open(`embedded:${folder}`, { pin: "benchmark", create: true });
  return async () => {
    for (let i = 0; i < count; i++) await token.importKey(key, { label: `key-${i}` });
    await token.listKeys();
    await token.close();
  };
}

const cbc = () => cipherFor("AES/CBC/PKCS5Padding", Cipher.ENCRYPT_MODE, key);

export const WORK = [
  { name: "GCM decryption in parts", size: 32 * MIB, prepare: gcmDecryption },
  { name: "CBC encryption in parts", size: 32 * MIB, prepare: inParts(cbc, "doFinal") },
  { name: "HMAC in parts", size: 32 * MIB, prepare: inParts(hmac, "doFinal") },
  { name: "Ed25519 in parts", size: 32 * MIB, prepare: inParts(ed25519, "sign") },
  { name: "An envelope, sealed and opened", size: 32 * MIB, prepare: envelopeMessage },
  { name: "The same as a stream", size: 256 * MIB, prepare: envelopeStream },
  { name: "A sealed object, to JSON and back", size: 8 * MIB, prepare: sealedObject },
  { name: "parseKey, with text above the key", size: 100 * KIB, prepare: keyUnderText },
  { name: "Making and listing embedded keys", size: 200, unit: "keys", prepare: labelKeys },
];
