import { execFileSync } from "node:child_process";

/** What Node 20 asks of a system: glibc 2.28 and the libraries of GCC 8. */
const NEWEST = { GLIBC: "2.28", GLIBCXX: "3.4.25", CXXABI: "1.3.11", GCC: "7.0.0" };

/** The symbols that `binary` takes from newer libraries than those. */
export function newerThanNodeNeeds(binary: string) {
  const table = execFileSync("readelf", ["--wide", "--dyn-syms", binary], { encoding: "utf8" });
  const imports = [...table.matchAll(/ UND (\S+@(GLIBC|GLIBCXX|CXXABI|GCC)_(\S+))/g)];
  if (imports.length === 0) throw new Error(`readelf shows no versioned symbol in ${binary}`);
  return imports
    .filter(([, , library, version]) => {
      const newest = NEWEST[library as keyof typeof NEWEST];
      return version.localeCompare(newest, "en", { numeric: true }) > 0;
    })
    .map(([, symbol]) => symbol);
}

/** The object file that the build made of a file in native/. */
export const objectOf = (root: string, source: string) =>
  `${root}/build/CMakeFiles/keytier.dir/native/${source}.o`;
