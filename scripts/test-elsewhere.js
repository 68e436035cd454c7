// Runs the tests of the native paths again: with the built addon under other Nodes, or with an
// addon built under sanitizers.
//
//   node scripts/test-elsewhere.js nodes|sanitizers [VITEST ARGUMENTS]
//
// KEYTIER_NODES=24,26 chooses the Nodes.
import { join } from "node:path";
import { outputOf, root, run } from "./run.js";

/** The tests that reach every part of the addon, and start no compiler or emulator. */
const NATIVE_PATHS = [
  "test/native/cipher-boundary",
  "test/native/pkey-boundary",
  "test/native/provider-boundary",
  "test/native/digest-self-test",
  "test/copies/evaluations",
  "test/tiers/native-aes",
  "test/tiers/openssl",
  "test/provider/cipher/contract",
  "test/provider/cipher/fast-path",
  "test/provider/cipher/long-async",
  "test/provider/cipher/wrap",
  "test/provider/system-random",
  "test/provider/asymmetric/rsa",
  "test/provider/asymmetric/sm2",
  "test/provider/asymmetric/hpke/hpke",
  "test/provider/asymmetric/agreement",
  "test/provider/asymmetric/signature/vectors",
  "test/provider/post-quantum",
  "test/provider/kem",
  "test/provider/mac/model",
  "test/provider/mac/hkdf",
  "test/provider/password/derivation",
  "test/envelope/envelope",
  "test/envelope/batches",
  "test/memory/results",
  "test/memory/shared-pool",
  "test/memory/own-failures",
  "test/node/create-",
  "test/node/token-keys",
  "test/token/references",
  "test/token/pkcs11/abi/boundary",
  "test/token/pkcs11/objects/secret-keys",
  "test/token/pkcs11/objects/key-pairs",
  "test/token/pkcs11/objects/other-tools",
  "test/token/pkcs11/objects/templates",
  "test/token/pkcs11/operations",
  "test/token/pkcs11/session/habits",
];

const [target, ...extra] = process.argv.slice(2);

function script(name, ...args) {
  const output = outputOf(process.execPath, [`scripts/${name}.js`, ...args]);
  if (output === undefined) throw new Error(`scripts/${name}.js ${args.join(" ")} failed`);
  return output.trim();
}

function test(node, env) {
  const vitest = [join(root, "node_modules/vitest/vitest.mjs"), "run", ...NATIVE_PATHS, ...extra];
  return run(node, vitest, { env: { ...process.env, ...env } });
}

function underOtherNodes() {
  const versions = (process.env.KEYTIER_NODES ?? "22,24,26").split(",");
  return versions.map((version) => test(script("fetch-node", version))).every(Boolean);
}

function underSanitizers() {
  const folder = join(root, ".cache/sanitized");
  script("build-addon", "--sanitize", "address,undefined", "--out", join(folder, "build/Release"));
  return test(process.execPath, {
    KEYTIER_PREBUILD: folder, // where node-gyp-build looks
    LD_PRELOAD: outputOf("c++", ["-print-file-name=libasan.so"]).trim(),
    // Node leaves memory to the operating system at exit, and so do the tokens.
    ASAN_OPTIONS: "detect_leaks=0:abort_on_error=1:allocator_may_return_null=1",
  });
}

const runs = { nodes: underOtherNodes, sanitizers: underSanitizers };
if (!Object.hasOwn(runs, target)) throw new Error("Usage: test-elsewhere.js nodes|sanitizers");
process.exit(runs[target]() ? 0 : 1);
