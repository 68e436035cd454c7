// A token as far away as a network HSM: SoftHSM, with 2 ms added to each of its calls. An operation
// is two calls, so 16 sessions allow 4,000 operations a second. Run by itself: node bench/latency.js
import { createCipheriv, randomBytes } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { monitorEventLoopDelay } from "node:perf_hooks";
import { Cipher, SecretKeySpec, Token } from "../dist/index.js";
import { faultySoftHsm } from "../test/support/faulty-module.js";

const LATENCY_MS = 2;
const CALLS_PER_OPERATION = 2;
const SESSIONS = 16;
const IN_FLIGHT = 64;
const ROUNDS = 5;
const ROUND_MS = 1500;

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

async function seal(key, message) {
  const cipher = Cipher.getInstance("AES/GCM/NoPadding");
  cipher.init(Cipher.ENCRYPT_MODE, key);
  return { sealed: await cipher.doFinalAsync(message), iv: cipher.getIV() };
}

async function round(key, message) {
  const delay = monitorEventLoopDelay({ resolution: 1 });
  const start = performance.now();
  let count = 0;
  async function caller() {
    for (; performance.now() - start < ROUND_MS; count++) await seal(key, message);
  }
  delay.enable();
  await Promise.all(Array.from({ length: IN_FLIGHT }, caller));
  delay.disable();
  return { rate: (1000 * count) / (performance.now() - start), p99: delay.percentile(99) / 1e6 };
}

async function measureIn(folder) {
  const { uri, pin, control } = faultySoftHsm(folder);
  const token = await Token.open(uri, { pin, maxSessions: SESSIONS });
  const [bytes, message] = [randomBytes(32), randomBytes(1024)];
  const key = await token.importKey(new SecretKeySpec(bytes, "AES"));
  const { sealed, iv } = await seal(key, message);
  const openssl = createCipheriv("aes-256-gcm", bytes, iv);
  if (
    !sealed.equals(Buffer.concat([openssl.update(message), openssl.final(), openssl.getAuthTag()]))
  ) {
    throw new Error("The token's bytes are not OpenSSL's");
  }

  control.latencyUs = 1000 * LATENCY_MS;
  await round(key, message);
  const rounds = [];
  while (rounds.length < ROUNDS) rounds.push(await round(key, message));
  await token.close();

  const [rate, p99] = ["rate", "p99"].map((name) => median(rounds.map((one) => one[name])));
  const share = rate / ((1000 * SESSIONS) / (LATENCY_MS * CALLS_PER_OPERATION));
  return [
    {
      work: `Token GCM of 1 KiB, ${LATENCY_MS} ms added to each call, ${SESSIONS} sessions`,
      result: `${share.toFixed(2)} of what the latency allows (${Math.round(rate)} a second)`,
      target: "at least 0.9",
      met: share >= 0.9,
    },
    {
      work: "The event loop's delay meanwhile, 99th percentile",
      result: `${p99.toFixed(1)} ms`,
      target: "under 5 ms",
      met: p99 < 5,
    },
  ];
}

export async function measure() {
  const folder = mkdtempSync(join(tmpdir(), "keytier-latency-"));
  try {
    return await measureIn(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

if (process.argv[1] === import.meta.filename) console.table(await measure());
