/** What the differential tests of digests, MACs and passwords share. */
import { expect } from "vitest";
import * as keytier from "../../src/index.js";
import { java, outcome } from "../support/jdk.js";

/** PBKDF2 and PBES2 over SHA-512/224 and SHA-512/256 came with JDK 21. */
export const AFTER_JDK_17 = /^PB.*SHA512\//;

/** The algorithms of one engine, from the provider's own table, so that none goes untested. */
export function algorithmsOf(type: string, names = /./) {
  const services = keytier.Security.getProvider("Keytier")!.getServices();
  const ofType = services.filter((service) => service.getType() === type);
  const algorithms = ofType.map((service) => service.getAlgorithm()).filter((x) => names.test(x));
  if (algorithms.length === 0) throw new Error(`The provider has no ${type} like ${names}`);
  return algorithms;
}

/** Runs one scenario on both APIs, and expects the same bytes or the same exception. */
export function agree(label: string, scenario: (api) => unknown) {
  const ours = outcome(() => scenario(keytier));
  expect(ours, label).toEqual(outcome(() => scenario(java)));
  return ours;
}
