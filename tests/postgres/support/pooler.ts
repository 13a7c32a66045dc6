import assert from "node:assert/strict";
import { join } from "node:path";
import $ from "dax";
import { exists } from "../../../lib/system/files/files.ts";
import { freePort } from "../../../scripts/cluster.ts";
import { unpackUnstable } from "../../../scripts/unstable-git.ts";
import { query } from "../../support/database.ts";
import { onMachinePath, until } from "../../support/sandbox.ts";

const installed = () => [exists("/usr/sbin/pgbouncer") ? "/usr/sbin/pgbouncer" : onMachinePath("pgbouncer")];
let unpacked;

/** From 1.24 on, PgBouncer passes prepared statements on by default. An older one is replaced by Debian unstable's. */
async function recent() {
  const { stdout } = new Deno.Command(installed()[0], { args: ["--version"] }).outputSync();
  const [major, minor] = new TextDecoder().decode(stdout).match(/\d+/g).map(Number);
  if (major > 1 || minor >= 24) return installed();
  const folder = Deno.makeTempDirSync({ prefix: "dev-nexus-pgbouncer-" });
  // As root, apt downloads under its own user, which must be able to enter the folder.
  Deno.chmodSync(folder, 0o755);
  addEventListener("unload", () => Deno.removeSync(folder, { recursive: true }));
  return [...await unpackUnstable("pgbouncer", $.path(folder)), join(folder, "root/usr/sbin/pgbouncer")];
}

/** Each gives the words that start that PgBouncer. */
export const PGBOUNCERS = { "the installed PgBouncer": installed, "PgBouncer 1.24+": () => unpacked ??= recent() };

/** Starts a transaction pooler in front of the sandbox's database. Commands and `database.open` then go through it. */
export async function startPooler(box, program, { connections }) {
  const { port, username, password } = new URL(box.database.url);
  const ownPort = freePort();
  const settings = [
    "[databases]",
    `${box.database.name} = host=127.0.0.1 port=${port}`,
    "[pgbouncer]",
    "listen_addr = 127.0.0.1",
    `listen_port = ${ownPort}`,
    "unix_socket_dir =",
    "auth_type = scram-sha-256",
    `auth_file = ${box.write("pooler/users", `"${username}" "${decodeURIComponent(password)}"\n`)}`,
    "pool_mode = transaction",
    `default_pool_size = ${connections}`,
    "server_round_robin = 1",
    // PgBouncer refuses to run as root.
    Deno.uid() === 0 ? "user = nobody" : "",
  ];
  for (const path of [box.dir, box.path("pooler")]) Deno.chmodSync(path, 0o755);
  const pooler = box.start([...await program(), box.write("pooler/pgbouncer.ini", `${settings.join("\n")}\n`)]);
  const url = box.database.url.replace(`:${port}/`, `:${ownPort}/`);
  await until(async () => {
    if (!pooler.isRunning) assert.fail((await pooler.ended).stderr);
    return await query(url, "SELECT 1").catch(() => false);
  });
  box.env.DEV_NEXUS_DATABASE_URL = box.database.url = url;
}
