// Encrypts a file under a label key, decrypts it, and checks the result: npm start [-- FILE]
// Change the URI to a pkcs11: one, and the same code runs on an HSM.
import { randomUUID } from "node:crypto";
import { createReadStream, createWriteStream, mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { pipeline } from "node:stream/promises";
import { Cipher, diagnostics, Envelope, MessageDigest, Token } from "keytier";

const MIB = 1024 * 1024;

const read = (path) => createReadStream(path, { highWaterMark: MIB });
const write = (path) => createWriteStream(path, { highWaterMark: 4 * MIB, mode: 0o600 });

async function sha256(path) {
  const digest = MessageDigest.getInstance("SHA-256");
  for await (const chunk of read(path)) digest.update(chunk);
  return digest.digest().toString("hex");
}

/** Runs `work` on this many bytes, and says how fast it went. */
async function speedOf(bytes, work) {
  const start = performance.now();
  await work();
  const ms = performance.now() - start;
  return `${Math.round((bytes / MIB / ms) * 1000)} MiB/s (${ms.toFixed(1)} ms)`;
}

/** Where AES-GCM runs for this key, and how fast, with no disk in the way. */
async function measureCipher(key) {
  const cipher = Cipher.getInstance("AES/GCM/NoPadding");
  const [input, output] = [Buffer.alloc(MIB, 1), Buffer.alloc(MIB + 16)];
  const speed = await speedOf(256 * MIB, () => {
    for (let i = 0; i < 256; i++) {
      cipher.init(Cipher.ENCRYPT_MODE, key);
      cipher.doFinal(input, output);
    }
  });
  return { tier: cipher.getTier(), speed };
}

async function run(file, scratch) {
  const stats = statSync(file);
  if (!stats.isFile()) throw new Error(`${file} is not a regular file`);
  const [sealed, opened] = [join(scratch, "sealed"), join(scratch, "opened")];

  const token = await Token.open(`embedded:${encodeURIComponent(join(scratch, "keys"))}`, {
    pin: randomUUID(),
    create: true,
  });
  const key = await token.generateKey("AES", { size: 256, label: "demo" });
  const envelope = new Envelope(key);

  const encrypt = await speedOf(stats.size, () =>
    pipeline(read(file), envelope.sealStream(), write(sealed)),
  );
  const decrypt = await speedOf(stats.size, () =>
    pipeline(read(sealed), envelope.openStream(), write(opened)),
  );
  const [before, after] = [await sha256(file), await sha256(opened)];
  if (before !== after) throw new Error("The decrypted file differs from the original");
  const { tier, speed } = await measureCipher(key);
  await token.close();

  const { kernel, reason } = diagnostics();
  console.log(`file      ${file} (${stats.size.toLocaleString("en")} bytes)
key       AES-${key.size}, label "${key.label}", in a scratch embedded token
tier      ${tier}
kernel    ${tier === "cpu" ? kernel : `none${reason ? `: ${reason}` : ""}`}
encrypt   ${encrypt}, file to file
decrypt   ${decrypt}, file to file
cipher    ${speed}, AES-GCM in memory
checked   the decrypted file is the original (SHA-256 ${after.slice(0, 16)}…)`);
}

// npm runs scripts in the package's folder, and says in INIT_CWD where the user was.
const file = resolve(process.env.INIT_CWD ?? ".", process.argv[2] ?? process.execPath);
const scratch = mkdtempSync(join(tmpdir(), "keytier-demo-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));
process.on("SIGINT", () => process.exit(130));
try {
  await run(file, scratch);
} catch (error) {
  console.error(error.code === "ENOENT" ? `There is no file ${file}` : error.message);
  process.exitCode = 1;
}
