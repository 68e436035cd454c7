// Fails, and names the symbols, if an addon needs newer system libraries than Node 20 does.
//
//   node scripts/check-symbols.js BINARY
import { execFileSync } from "node:child_process";

/** glibc 2.28 and the libraries of GCC 8. */
const NEWEST = { GLIBC: "2.28", GLIBCXX: "3.4.25", CXXABI: "1.3.11", GCC: "7.0.0" };

function fail(message) {
  console.error(message);
  process.exit(1);
}

const binary = process.argv[2] ?? fail("Usage: node scripts/check-symbols.js BINARY");
const table = execFileSync("readelf", ["--wide", "--dyn-syms", binary], { encoding: "utf8" });
const imports = [...table.matchAll(/ UND (\S+@(GLIBC|GLIBCXX|CXXABI|GCC)_(\S+))/g)];
if (imports.length === 0) fail(`readelf shows no versioned symbol in ${binary}`);

const tooNew = imports
  .filter(
    ([, , library, version]) => version.localeCompare(NEWEST[library], "en", { numeric: true }) > 0,
  )
  .map(([, symbol]) => symbol);
if (tooNew.length > 0) {
  fail(`${binary} needs a newer system than Node 20 does, for:\n${tooNew.join("\n")}`);
}
console.log(`${binary} needs no more than glibc ${NEWEST.GLIBC} and GLIBCXX_${NEWEST.GLIBCXX}`);
