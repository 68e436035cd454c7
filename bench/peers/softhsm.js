// A scratch SoftHSM token, and the two peers that call it: pkcs11js and a C loop. They run in this
// process, on the module and the keys that keytier has opened.
import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Token } from "../../dist/index.js";
import { cacheFolder, nodeHeaders, npmPeer } from "./install.js";

const LABEL = "bench";
const NO_IV = Buffer.alloc(0);

const modulePath = [
  process.env.SOFTHSM2_MODULE,
  "/usr/lib/softhsm/libsofthsm2.so",
  "/usr/lib64/pkcs11/libsofthsm2.so",
  "/usr/local/lib/softhsm/libsofthsm2.so",
].find((path) => path && existsSync(path));

export function openScratchToken() {
  if (!modulePath) throw new Error("SoftHSM was not found. Install it, or set SOFTHSM2_MODULE");
  const folder = mkdtempSync(join(tmpdir(), "keytier-bench-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  mkdirSync(join(folder, "tokens"));
  process.env.SOFTHSM2_CONF = join(folder, "softhsm2.conf");
  writeFileSync(process.env.SOFTHSM2_CONF, `directories.tokendir = ${join(folder, "tokens")}\n`);
  const pin = randomBytes(8).toString("hex");
  const pins = ["--pin", pin, "--so-pin", pin];
  execFileSync("softhsm2-util", ["--init-token", "--free", "--label", LABEL, ...pins]);
  return Token.open(`pkcs11:token=${LABEL}?module-path=${modulePath}`, { pin });
}

function loadTokenLoop() {
  const binary = join(cacheFolder, "token-loop.node");
  const source = join(import.meta.dirname, "token-loop.c");
  const headers = ["-I", nodeHeaders, "-I", "/usr/include/p11-kit-1"];
  mkdirSync(cacheFolder, { recursive: true });
  execFileSync("cc", ["-O2", "-shared", "-fPIC", ...headers, source, "-o", binary]);
  const loop = createRequire(import.meta.url)(binary);
  loop.load(modulePath);
  return loop;
}

/** The peers' calls with the keys of these labels. Each async call in flight has its own session. */
export function tokenPeers(aesLabel, ecLabel, inFlight) {
  const ck = npmPeer("pkcs11js");
  if (!ck) throw new Error("The token benchmark needs pkcs11js");
  const module = new ck.PKCS11();
  module.load(modulePath);
  const slot = module
    .C_GetSlotList(true)
    .find((slot) => module.C_GetTokenInfo(slot).label.trim() === LABEL);
  const open = () => module.C_OpenSession(slot, ck.CKF_SERIAL_SESSION);
  const [session, idle] = [open(), Array.from({ length: inFlight }, open)];

  function find(label, kind) {
    const template = [
      { type: ck.CKA_LABEL, value: label },
      { type: ck.CKA_CLASS, value: kind },
    ];
    module.C_FindObjectsInit(session, template);
    const [key] = module.C_FindObjects(session, 1);
    module.C_FindObjectsFinal(session);
    return key;
  }
  const [aesKey, ecKey] = [find(aesLabel, ck.CKO_SECRET_KEY), find(ecLabel, ck.CKO_PRIVATE_KEY)];

  const gcm = (iv) => ({
    mechanism: ck.CKM_AES_GCM,
    parameter: { type: ck.CK_PARAMS_AES_GCM_v240, iv, ivBits: 8 * iv.length, tagBits: 128 },
  });
  const calls = (suffix) => ({
    encrypt(session, iv, text) {
      module.C_EncryptInit(session, gcm(iv), aesKey);
      return module[`C_Encrypt${suffix}`](session, text, Buffer.allocUnsafe(text.length + 16));
    },
    decrypt(session, iv, sealed) {
      module.C_DecryptInit(session, gcm(iv), aesKey);
      return module[`C_Decrypt${suffix}`](session, sealed, Buffer.allocUnsafe(sealed.length));
    },
    sign(session, digest) {
      module.C_SignInit(session, { mechanism: ck.CKM_ECDSA }, ecKey);
      return module[`C_Sign${suffix}`](session, digest, Buffer.allocUnsafe(64));
    },
  });
  const [now, later] = [calls(""), calls("Async")];
  async function inIdleSession(call, ...args) {
    const session = idle.pop();
    const result = await call(session, ...args);
    idle.push(session);
    return result;
  }

  const loop = loadTokenLoop();
  const handle = (bytes) => bytes.readUInt32LE();
  return {
    sync: {
      encrypt: (iv, text) => now.encrypt(session, iv, text),
      decrypt: (iv, sealed) => now.decrypt(session, iv, sealed),
      sign: (digest) => now.sign(session, digest),
    },
    async: {
      encrypt: (iv, text) => inIdleSession(later.encrypt, iv, text),
      sign: (digest) => inIdleSession(later.sign, digest),
    },
    loop: {
      encrypt: (...args) => loop.run(handle(session), handle(aesKey), ...args),
      sign: (...args) => loop.run(handle(session), handle(ecKey), NO_IV, ...args),
    },
  };
}
