import { createRequire } from "node:module";

/** Computes a value on first use, and keeps it. */
export function lazy<T>(make: () => T): () => T {
  let made: { value: T } | undefined;
  return () => (made ??= { value: make() }).value;
}

/**
 * Loads a dependency on first use, so that importing keytier stays quick:
 * `const asn1 = lazyModule<typeof import("asn1js")>("asn1js")`.
 */
export function lazyModule<T>(name: string): () => T {
  return lazy(() => createRequire(import.meta.url)(name) as T);
}
