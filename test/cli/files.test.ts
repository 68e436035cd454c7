/** encrypt, decrypt and rewrap. */
import { chmodSync, existsSync, lstatSync, statSync, symlinkSync } from "node:fs";
import { beforeAll, describe, expect, it, vi } from "vitest";
import { Envelope, SecretKeySpec } from "../../src/index.js";
import { seededBytes } from "../support/bytes.js";
import { diskFault } from "../support/child.js";
import { workspace } from "../support/command.js";
import { readEnvelope } from "../support/envelope-reader.js";
import { embeddedSite, TOKEN_KINDS } from "../support/tokens.js";

const [oldKey, newKey] = [seededBytes("old", 32), seededBytes("new", 32)];
const large = seededBytes("large", 9_500_000);
const small = Buffer.from("a short secret\n");

async function prepare(site: ReturnType<(typeof TOKEN_KINDS)[number]["site"]>) {
  const token = await site.open();
  const key = await token.importKey(new SecretKeySpec(oldKey, "AES"), { label: "old" });
  await token.importKey(new SecretKeySpec(newKey, "AES"), { label: "née/2" });
  const envelope = new Envelope(key);
  const sealed = { small: await envelope.seal(small), large: await envelope.seal(large) };
  await token.close();
  return sealed;
}

it.each(TOKEN_KINDS)("encrypts and decrypts a file on $kind", async ({ site: makeSite }) => {
  const site = makeSite();
  await prepare(site);
  const kt = workspace(site);
  kt.write("plain", large);
  expect((await kt.ok("encrypt --key old plain -o sealed")).stderr).toBe("");
  expect(readEnvelope(kt.read("sealed"), oldKey).plaintext.equals(large)).toBe(true);
  await kt.ok("decrypt sealed -o opened");
  expect(kt.read("opened").equals(large)).toBe(true);
  expect(statSync(kt.path("opened")).mode & 0o777).toBe(0o600);
  expect(kt.files()).toEqual(["opened", "plain", "sealed"]);
});

describe("on the embedded token", () => {
  const site = embeddedSite();
  let sealed: Awaited<ReturnType<typeof prepare>>;
  beforeAll(async () => void (sealed = await prepare(site)));

  it.each([0, large.length])("takes %i bytes through pipes", async (length) => {
    const kt = workspace(site);
    const input = large.subarray(0, length);
    const { bytes } = await kt.ok("encrypt -k née/2 --aad disk-1", { input });
    expect(readEnvelope(bytes, newKey, Buffer.from("disk-1")).plaintext.equals(input)).toBe(true);
    expect((await kt.ok("decrypt - --aad disk-1", { input: bytes })).bytes.equals(input)).toBe(
      true,
    );
  });

  it("leaves no file, and spoils none, when decryption fails", async () => {
    const kt = workspace(site);
    const changed = Buffer.from(sealed.large);
    changed[9_000_000] ^= 1;
    kt.write("precious", "as it was");
    for (const [input, output, message] of [
      [changed, "-o new", /has been changed/],
      [sealed.large.subarray(0, -1), "-o precious --force", /cut short/],
      [small, "-o new", /not a keytier envelope/],
    ] as const) {
      const { status, stderr } = await kt.run(`decrypt ${output}`, { input });
      expect(status).toBe(6);
      expect(stderr).toMatch(message);
      expect(stderr).toMatch(/^keytier: .*\n$/);
    }
    expect(kt.files()).toEqual(["precious"]);
    expect(`${kt.read("precious")}`).toBe("as it was");
  });

  it("replaces a file only with --force, and through a link", async () => {
    const kt = workspace(site);
    kt.write("real", "as it was");
    symlinkSync("real", kt.path("link"));
    const refused = await kt.run("decrypt -o link", { input: sealed.small });
    expect([refused.status, `${kt.read("real")}`]).toEqual([7, "as it was"]);
    expect(refused.stderr).toContain("--force");
    await kt.ok("decrypt -o link --force", { input: sealed.small });
    expect(kt.read("real")).toEqual(small);
    expect(statSync(kt.path("real")).mode & 0o777).toBe(0o600);
    expect(lstatSync(kt.path("link")).isSymbolicLink()).toBe(true);
  });

  it("spares a file that appears while it works", async () => {
    const kt = workspace(site);
    const { child, result } = kt.start("encrypt -k old -o out");
    await vi.waitUntil(() => kt.files().length === 1, 60_000);
    kt.write("out", "another's");
    child.stdin.end();
    expect((await result).status).toBe(7);
    expect([kt.files(), `${kt.read("out")}`]).toEqual([["out"], "another's"]);
  });

  it("writes to a named pipe, and does not replace it", async () => {
    const kt = workspace(site);
    kt.write("sealed", sealed.small);
    const { bytes } = await kt.shell('mkfifo pipe; cat pipe & "$@" decrypt sealed -o pipe; wait');
    expect([bytes, statSync(kt.path("pipe")).isFIFO()]).toEqual([small, true]);
  });

  it.each(["SIGINT", "SIGTERM"] as const)("leaves nothing after %s", async (signal) => {
    const kt = workspace(site);
    const { child, result } = kt.start("decrypt -o out");
    child.stdin.write(sealed.large.subarray(0, 500_000));
    await vi.waitUntil(() => kt.files().some((name) => statSync(kt.path(name)).size > 0), 60_000);
    child.kill(signal);
    expect([(await result).signal, kt.files()]).toEqual([signal, []]);
  });

  it("ends at a failure, though its input stays open", async () => {
    const { child, result } = workspace(site).start("decrypt");
    child.stdin.write(Buffer.concat([sealed.large.subarray(0, 200), Buffer.alloc(70_000)]));
    expect(await result).toMatchObject({ status: 6, stdout: "" });
  });

  it("reports a file that can't be read or written", async () => {
    const kt = workspace(site);
    kt.write("in", large);
    const cases = [
      ['"$@" encrypt -k old missing -o out', "read missing: no such file"],
      ['"$@" encrypt -k old . -o out', "it is a folder"],
      ['"$@" encrypt -k old in -o no/out', "write no/out: no such file"],
      ['ulimit -f 4000; "$@" encrypt -k old in -o out', "write out: file too large"],
      ...(existsSync("/dev/full") ? [['"$@" encrypt -k old in > /dev/full', "no space left"]] : []),
    ];
    for (const [line, message] of cases) {
      expect(await kt.shell(line)).toMatchObject({
        status: 7,
        stderr: expect.stringContaining(message),
      });
    }
    expect(kt.files()).toEqual(["in"]);
  });

  it("needs --key for an envelope that names no label", async () => {
    const kt = workspace(site);
    const input = await new Envelope(new SecretKeySpec(oldKey, "AES")).seal(small);
    expect(await kt.run("decrypt", { input })).toMatchObject({
      status: 5,
      stderr: expect.stringContaining("--key"),
    });
    expect((await kt.ok("decrypt --key old", { input })).bytes).toEqual(small);
  });

  it("rewraps files in place, with their bodies and modes as they were", async () => {
    const kt = workspace(site);
    kt.write("a", sealed.large);
    kt.write("b", sealed.small);
    chmodSync(kt.path("a"), 0o640);
    await kt.ok("rewrap --key née/2 a b");
    const body = (bytes: Buffer) => bytes.subarray(Envelope.inspect(bytes).headerLength);
    expect(body(kt.read("a")).equals(body(sealed.large))).toBe(true);
    expect(readEnvelope(kt.read("b"), newKey).plaintext).toEqual(small);
    expect(Envelope.inspect(kt.read("a")).label).toBe("née/2");
    expect(statSync(kt.path("a")).mode & 0o777).toBe(0o640);
  });

  it.each(["kill", "full"] as const)(
    "loses no file to the fault %j at any step of rewrap",
    async (fault) => {
      const outcomes = [];
      for (let step = 1, status = null; status !== 0; step++) {
        const kt = workspace(site);
        kt.write("file", sealed.small);
        ({ status } = await kt.run("rewrap --key née/2 file", { env: diskFault(fault, step) }));
        const { label } = Envelope.inspect(kt.read("file"));
        expect(readEnvelope(kt.read("file"), label === "old" ? oldKey : newKey).plaintext).toEqual(
          small,
        );
        if (fault === "full") expect(kt.files()).toEqual(["file"]);
        outcomes.push(label);
      }
      expect(outcomes.join(" ")).toMatch(/^(old ){4,}(née\/2 )+née\/2$/);
    },
  );

  it("flushes a file before it names it, and the name before it ends", async () => {
    const { stderr } = await workspace(site).ok("encrypt -k old -o out", {
      env: diskFault("trace"),
    });
    // The first two are the token's: it flushes a key's name before the key protects anything.
    expect(stderr).toMatch(/^fsync fsync open (write )+fsync link unlink fsync $/);
  });
});
