import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { algorithmsPage, PAGE } from "../../scripts/algorithms-table.js";
import { Security } from "../../src/index.js";

const provider = Security.getProvider("Keytier");

it("docs/algorithms.md is current: if not, run node scripts/algorithms-table.js", async () => {
  expect(readFileSync(PAGE, "utf8")).toBe(await algorithmsPage(provider));
});

it("docs/algorithms.md names every service, under its engine", () => {
  const sections = readFileSync(PAGE, "utf8").split(/^## /m);
  for (const service of provider.getServices()) {
    const section = sections.find((text) => text.startsWith(`${service.getType()}\n`));
    expect(section).toContain(`\`${service.getAlgorithm()}\``);
  }
});
