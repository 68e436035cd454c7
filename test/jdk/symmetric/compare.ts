/** Runs one scenario in the JDK and in keytier, and tells where they part. */
import * as keytier from "../../../src/index.js";
import { java, outcome } from "../../support/jdk.js";
import { LOCAL_PATHS } from "../../support/paths.js";
import { setProperties } from "../../support/properties.js";
import { DIFFERENCES } from "./differences.js";

/** Runs a step, and records what it gave under its label. */
export type Note = (label: string, step: () => unknown) => void;
export type Scenario = (api, note: Note) => void;

function transcript(api, scenario: Scenario) {
  const steps = new Map<string, string>();
  scenario(api, (label, step) => {
    if (steps.has(label)) throw new Error(`Two steps are labelled ${label}`);
    const result = outcome(step);
    steps.set(label, typeof result === "string" ? result : JSON.stringify(result));
  });
  return steps;
}

/** Each way that a clear key can run on these tiers, on this machine. */
export const localPaths = (tiers: string[]) =>
  LOCAL_PATHS.filter(({ tier }) => tiers.includes(tier));

/** The steps at which any of the tiers departs from Java, other than as differences.ts allows. */
export function departures(subject: string, tiers: string[], scenario: Scenario) {
  const theirs = transcript(java, scenario);
  if (theirs.size === 0) throw new Error(`The scenario for ${subject} has no steps`);
  const bestOfEach = tiers.flatMap((tier) => localPaths([tier]).slice(0, 1));
  return bestOfEach.flatMap((path) => {
    setProperties(path.properties);
    const ours = transcript(keytier, scenario);
    return [...theirs].flatMap(([label, inJava]) => {
      const [step, here] = [`${subject}: ${label}`, String(ours.get(label))];
      const decided = DIFFERENCES.find((d) => d.step.test(step) && d.java.test(inJava));
      const fine = decided ? decided.ours.test(here) : here === inJava;
      return fine ? [] : `${step} | java: ${inJava} | ${path.name}: ${here}`;
    });
  });
}

/** Java's `null` for no output is an empty buffer here. */
export const orEmpty = (bytes: Buffer | null) => bytes ?? Buffer.alloc(0);

/** What a cipher says of its parameters. */
export function parametersOf(cipher) {
  const parameters = cipher.getParameters();
  return [cipher.getIV(), parameters?.getAlgorithm(), parameters?.getEncoded()];
}

/** A generator that gives the same bytes on both sides. */
export function seededRandom(api, seed: Uint8Array) {
  const random = api.SecureRandom.getInstance("SHA1PRNG");
  random.setSeed(seed);
  return random;
}
