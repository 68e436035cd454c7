// Races of keytier against node:crypto on one algorithm. Each checks the bytes first, and resolves
// to the times of `ours` and `node`.
import { createHmac, createSecretKey, hash, hkdfSync, pbkdf2Sync, randomBytes } from "node:crypto";
import {
  HKDFParameterSpec,
  KDF,
  Mac,
  MessageDigest,
  PBEKeySpec,
  SecretKeyFactory,
  SecretKeySpec,
} from "../../dist/index.js";
import { keytierContenders, nodeContenders, workload } from "./messages.js";
import { assertSameBytes, race, repeating } from "./race.js";

/** OpenSSL's name for the digest that ends one of Java's names, such as `HmacSHA512/256`. */
export function nodeDigestOf(javaName) {
  const [digest] = /(MD5|SM3|SHA[-/\d]+)$/.exec(javaName);
  return digest.replace("SHA-", "SHA").replace("/", "-").toLowerCase();
}

function compare(what, ours, node, options) {
  assertSameBytes(what, { keytier: ours(), "node:crypto": node() });
  return race({ ours: repeating(ours), node: repeating(node) }, options);
}

export async function compareCipher(algorithm, direction, size, options) {
  const work = workload(algorithm, size);
  const [ours, node] = [await keytierContenders(work), await nodeContenders(work)];
  return race({ ours: ours[direction], node: node[direction] }, options);
}

export function compareDigest(name, size, options) {
  const [digest, nodeName] = [MessageDigest.getInstance(name), nodeDigestOf(name)];
  const text = randomBytes(size);
  const node = () => hash(nodeName, text, "buffer");
  return compare(name, () => digest.digest(text), node, options);
}

export function compareHmac(name, size, options) {
  const [mac, nodeName] = [Mac.getInstance(name), nodeDigestOf(name)];
  const [text, keyBytes] = [randomBytes(size), randomBytes(32)];
  const [key, keyObject] = [new SecretKeySpec(keyBytes, name), createSecretKey(keyBytes)];
  const ours = () => {
    mac.init(key);
    return mac.doFinal(text);
  };
  return compare(name, ours, () => createHmac(nodeName, keyObject).update(text).digest(), options);
}

/** `size` is the length of the output. */
export function compareHkdf(name, size, options) {
  const [kdf, nodeName] = [KDF.getInstance(name), nodeDigestOf(name)];
  const [secret, salt, info] = [32, 16, 16].map((length) => randomBytes(length));
  const [key, keyObject] = [new SecretKeySpec(secret, "Generic"), createSecretKey(secret)];
  const ours = () =>
    kdf.deriveData(HKDFParameterSpec.ofExtract().addIKM(key).addSalt(salt).thenExpand(info, size));
  return compare(name, ours, () => hkdfSync(nodeName, keyObject, salt, info, size), options);
}

export function comparePbkdf2(name, iterations, options) {
  const [factory, nodeName] = [SecretKeyFactory.getInstance(name), nodeDigestOf(name)];
  const [password, salt] = ["a password of some length", randomBytes(16)];
  const ours = () =>
    factory.generateSecret(new PBEKeySpec(password, salt, iterations, 256)).getEncoded();
  return compare(name, ours, () => pbkdf2Sync(password, salt, iterations, 32, nodeName), options);
}
