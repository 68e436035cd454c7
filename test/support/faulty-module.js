// A module that stands in front of a real one and misbehaves on demand. The tests, the soak script
// and the latency benchmark share it.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { join, resolve } from "node:path";

export const P11_KIT_HEADERS = "/usr/include/p11-kit-1";

const SOURCE = join(import.meta.dirname, "faulty-module.c");

/** In the order of `struct Control`. A switch with no comment here has one where it is read. */
const SWITCHES = {
  latencyUs: 0, // added to every call
  hang: 0, // calls block until it is cleared
  maxSessions: 0,
  fullCode: 0xb1, // what a session too many gets
  pinTries: 0, // wrong PINs until the token locks
  ownIv: 0,
  extraRoom: 0,
  pointForm: 0,
  disguise: 0,
  failAt: 0, // the value of `calls` at which to fail
  failTimes: 1,
  failCode: 0x30,
  failLate: 0, // do the work, and then report the failure
  kill: 0, // end the process in place of failing
  down: 0, // every call fails, and goes on failing until C_Finalize
  wedged: 0, // 1: sessions open and logins pass, but work fails until C_Finalize
  restart: 0, // the device forgets everything at the next call, and the module says nothing
};
const COUNTERS = [
  ...["calls", "failures", "sessions", "peakSessions", "objects", "peakObjects"],
  ...["logins", "wrongPins", "finalizations"],
];
const WORDS = [...Object.keys(SWITCHES), ...COUNTERS];
const TEXTS = { failOnly: [0, 32], failedIn: [32, 32], target: [64, 1024] };

function build() {
  const digest = createHash("sha256").update(fs.readFileSync(SOURCE)).digest("hex").slice(0, 16);
  const folder = resolve(import.meta.dirname, "../../.cache");
  const built = join(folder, `faulty-module-${digest}.so`);
  if (!fs.existsSync(built)) {
    fs.mkdirSync(folder, { recursive: true });
    const partial = `${built}.${process.pid}`;
    const flags = ["-shared", "-fPIC", "-O1", "-Wall", "-Werror", `-I${P11_KIT_HEADERS}`];
    execFileSync("cc", [...flags, SOURCE, "-o", partial, "-ldl", "-pthread"]);
    fs.renameSync(partial, built);
  }
  return built;
}

/**
 * Puts a module into `folder` that forwards to `target`. Assigning to a property of `control`
 * takes effect at once, in any process. `failOnly` names the one function that `calls` counts.
 */
export function faultyModule(target, folder) {
  const modulePath = join(folder, "faulty.so");
  fs.copyFileSync(build(), modulePath);
  const file = fs.openSync(`${modulePath}.control`, "w+");
  fs.ftruncateSync(file, 4096);
  const read = (at, length) => {
    const bytes = Buffer.alloc(length);
    fs.readSync(file, bytes, 0, length, at);
    return bytes;
  };
  const write = (at, bytes) => fs.writeSync(file, bytes, 0, bytes.length, at);

  const control = {};
  WORDS.forEach((name, index) =>
    Object.defineProperty(control, name, {
      get: () => Number(read(8 * index, 8).readBigInt64LE()),
      set(value) {
        write(8 * index, new Uint8Array(BigInt64Array.of(BigInt(value)).buffer));
      },
    }),
  );
  for (const [name, [offset, length]] of Object.entries(TEXTS)) {
    const at = 8 * WORDS.length + offset;
    Object.defineProperty(control, name, {
      get: () => read(at, length).toString().split("\0")[0],
      set(text) {
        write(at, Buffer.from(`${text}\0`));
      },
    });
  }
  const reset = () => Object.assign(control, SWITCHES, { failOnly: "", calls: 0, failures: 0 });
  Object.seal(control).target = target;
  reset();
  return { modulePath, control, reset };
}

/** Makes a SoftHSM token in `folder`, for this process, with the faulty module in front of it. */
export function faultySoftHsm(folder) {
  const [label, pin] = ["faulty", "pin-471108"];
  const module = process.env.SOFTHSM2_MODULE ?? "/usr/lib/softhsm/libsofthsm2.so";
  fs.mkdirSync(join(folder, "tokens"));
  process.env.SOFTHSM2_CONF = join(folder, "softhsm2.conf");
  fs.writeFileSync(process.env.SOFTHSM2_CONF, `directories.tokendir = ${folder}/tokens\n`);
  const pins = ["--pin", pin, "--so-pin", "so-pin-90210"];
  execFileSync("softhsm2-util", ["--init-token", "--free", "--label", label, ...pins]);
  const faulty = faultyModule(module, folder);
  return { ...faulty, pin, uri: `pkcs11:token=${label}?module-path=${faulty.modulePath}` };
}
