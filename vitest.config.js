import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    exclude: ["**/node_modules/**"],
    // A PKCS#11 module is process-wide state, so each file gets a process of its own.
    pool: "forks",
    maxWorkers: 2,
    // Only to end a hang: no test asserts a speed.
    testTimeout: 180_000,
    hookTimeout: 300_000,
    expect: { requireAssertions: true },
  },
});
