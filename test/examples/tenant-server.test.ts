import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import sqlite from "node-sqlite3-wasm";
import { expect, it, onTestFinished } from "vitest";
import { inProject, start } from "../support/child.js";
import { scratchFolder } from "../support/scratch.js";
import { TOKEN_KINDS } from "../support/tokens.js";

async function startServer(env: NodeJS.ProcessEnv) {
  const { child, result } = start(
    process.execPath,
    [inProject("examples/tenant-server/server.js")],
    { env },
  );
  onTestFinished(() => void child.kill("SIGKILL"));
  const died = result.then(({ stderr }) => [stderr]);
  const [line] = await Promise.race([once(child.stdout, "data"), died]);
  expect(`${line}`).toMatch(/^Listening on http:\/\/127\.0\.0\.1:/);
  const origin = `${line}`.trim().split(" ").at(-1);
  return {
    async call(method: string, path: string, body?: string) {
      const response = await fetch(origin + path, {
        method,
        body,
        headers: { connection: "close" },
      });
      return { status: response.status, text: await response.text() };
    },
    async stop() {
      child.kill("SIGTERM");
      expect((await result).status).toBe(0);
    },
  };
}

it.each(TOKEN_KINDS.filter(({ kind }) => kind !== "NSS"))(
  "the tenant server keeps notes through a rotation and a restart, on $kind",
  async ({ site: makeSite }) => {
    const site = makeSite();
    await (await site.open()).close();
    const DATABASE = join(scratchFolder(), "tenants.db");
    const env = {
      ...site.env,
      KEYTIER_TOKEN: site.uri,
      KEYTIER_PIN: site.pin,
      DATABASE,
      PORT: "0",
    };
    const paths = ["a", "b", "c", "d", "e"].flatMap((tenant) =>
      [1, 2, 3].map((note) => `/tenants/${tenant}/notes/${note}`),
    );

    let server = await startServer(env);
    await Promise.all(paths.map((path) => server.call("PUT", path, `secret of ${path}`)));
    expect(JSON.parse((await server.call("POST", "/rotate")).text).tenants).toBe(5);
    expect((await server.call("GET", "/health")).status).toBe(200);
    expect((await server.call("GET", "/tenants/z/notes/1")).status).toBe(404);
    expect((await server.call("PUT", "/tenants/a/notes/big", "x".repeat(2 << 20))).status).toBe(
      413,
    );
    await server.stop();
    expect(readFileSync(DATABASE).includes("secret of")).toBe(false);

    const token = await site.open();
    await token.retireMasterKey((await token.listMasterKeys())[0].id);
    await token.close();
    const db = new sqlite.Database(DATABASE);
    db.run("INSERT INTO notes SELECT tenant, 'copy', sealed FROM notes WHERE name = '1'");
    db.close();

    server = await startServer(env);
    for (const path of paths) {
      expect(await server.call("GET", path)).toEqual({ status: 200, text: `secret of ${path}` });
    }
    expect((await server.call("GET", "/tenants/a/notes/copy")).text).toContain(
      "ERR_ENVELOPE_ALTERED",
    );
    await server.stop();
  },
);
