import { afterAll, beforeAll, onTestFinished } from "vitest";
import { Security } from "../../src/index.js";

function apply(properties: Record<string, string>) {
  const before = Object.keys(properties).map((name) => [name, Security.getProperty(name) ?? ""]);
  for (const [name, value] of Object.entries(properties)) Security.setProperty(name, value);
  return () => before.forEach(([name, value]) => Security.setProperty(name, value));
}

/** Sets Security properties for the enclosing `describe`. */
export function useProperties(properties: Record<string, string>) {
  let restore: () => void;
  beforeAll(() => void (restore = apply(properties)));
  afterAll(() => restore());
}

/** Sets Security properties until the running test ends. */
export function setProperties(properties: Record<string, string>) {
  onTestFinished(apply(properties));
}
