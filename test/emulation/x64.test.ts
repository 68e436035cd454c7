// One binary must run on every x64 CPU. Emulation shows that it does, and nothing about speed.
import { describe, expect, test } from "vitest";
import { BUILT_ADDON, packageWith } from "../support/addon.js";
import { haveCommand } from "../support/needs.js";
import { checkAes } from "./aes-cases.js";

const on = (cpu: string, env?: Record<string, string>) =>
  checkAes(["qemu-x86_64", "-cpu", cpu, process.execPath], packageWith(BUILT_ADDON), env);

describe.skipIf(process.arch !== "x64" || !haveCommand("qemu-x86_64"))("on an emulated", () => {
  test("Nehalem, which has no AES-NI, AES runs in OpenSSL", () => {
    expect(on("Nehalem")).toMatchObject({
      failed: 0,
      ranOn: ["openssl"],
      native: true,
      kernel: null,
      kernels: [],
      tiers: ["openssl", "token", "software"],
      reason: expect.stringContaining("lacks the AES"),
    });
  });

  test.each(["Westmere", "Haswell"])("%s, AES runs on the aesni kernel", (cpu) => {
    expect(on(cpu)).toMatchObject({ failed: 0, ranOn: ["cpu"], kernels: ["aesni"], reason: null });
  });

  // Some versions of QEMU advertise VAES and compute it wrongly.
  test("CPU with all that QEMU has, only a kernel that is right gets used", () => {
    expect(on("max")).toMatchObject({ failed: 0, ranOn: ["cpu"] });
  });

  test("Westmere, asking for a VAES kernel is an error and not a crash", () => {
    expect(() => on("Westmere", { KEYTIER_KERNEL: "vaes256" })).toThrow(
      /ProviderException: .*vaes256.*lacks its instructions, and can run aesni/,
    );
  });
});
