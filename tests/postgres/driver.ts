import assert from "node:assert/strict";
import { join } from "node:path";
import { POSTGRES_MIGRATIONS } from "../../lib/store/postgres/schema.ts";
import { finishesWithin } from "../../lib/system/time.ts";
import { launching, reports } from "../support/agents.ts";
import { TestDatabase } from "../support/database.ts";
import { onMachinePath, SERVER_URL, until } from "../support/sandbox.ts";
import { settings } from "../support/settings.ts";
import { clusterTest, serverTest } from "./support/hosts.ts";

const titles = async (box, ...more) => (await box.ok("work-item", "list", ...more)).workItems.map(({ title }) => title);

serverTest("reading makes no schema, and twelve hosts that start together make one", async (box) => {
  box.project();
  const schemas = () => box.database.query("SELECT 1 FROM pg_namespace WHERE nspname LIKE 'dev_nexus%'");
  assert.deepEqual([await titles(box), await schemas()], [[], []]);
  const items = await Promise.all(Array.from({ length: 12 }, (_, n) => box.item(`Item ${n}`)));
  assert.deepEqual([new Set(items.map(({ id }) => id)).size, (await schemas()).length], [12, 1]);
  assert(!box.exists("suite/.git/dev-nexus/state.db"));
});

serverTest("projects share a database, and are kept apart by ids that differ only a little", async (box) => {
  const ids = ["shop", "Shop", "shop'; --", "x".repeat(70) + "1", "x".repeat(70) + "2"];
  for (const [n, id] of ids.entries()) {
    const config = { version: 1, id, name: id, workTracking: { provider: "local" } };
    box.write(`p${n}/dev-nexus.project.json`, JSON.stringify(config));
    assert.equal((await box.item(id, box.path(`p${n}`))).id, "local-1");
  }
  for (const [n, id] of ids.entries()) assert.deepEqual(await titles(box, box.path(`p${n}`)), [id]);
});

serverTest("the home's config names the database, and the variable wins", async (box) => {
  box.project();
  const { url } = box.database;
  const home = (databaseUrl) =>
    box.write("user/.dev-nexus/dev-nexus.home.json", JSON.stringify({ version: 1, databaseUrl }));
  home("not a URL");
  await box.item("Shared");
  delete box.env.DEV_NEXUS_DATABASE_URL;
  assert.match(await box.refused("invalid_database_url", "status"), /dev-nexus\.home\.json/);
  home(url);
  assert.deepEqual(await titles(box), ["Shared"]);
  Deno.renameSync(box.path("user/.dev-nexus"), box.path("other-home"));
  assert.deepEqual(await titles(box, "--home", box.path("other-home")), ["Shared"]);
});

serverTest(
  "migrations run forward once, one that fails changes nothing, and a newer schema is refused",
  async (box) => {
    box.project();
    const first = await box.database.open();
    await settings.put(first, "kept", 1);
    const open = (step) => box.database.open({ migrations: [...POSTGRES_MIGRATIONS, step] });
    await assert.rejects(open("DELETE FROM settings; SELECT 1 / 0"), /division by zero/);
    for (const store of await Promise.all([1, 2, 3].map(() => open("CREATE TABLE added (x INTEGER)")))) {
      assert.deepEqual([await settings.get(store, "kept"), await store.all("SELECT * FROM added")], [1, []]);
      await store.close();
    }
    await assert.rejects(settings.put(first, "kept", 2), { code: "store_too_new" });
    await first.close();
    await box.refused("store_too_new", "status");
  },
);

serverTest("text sorts by its bytes, and long or odd text is stored", async (box) => {
  box.project();
  await box.workspace(async ({ store }) => {
    for (const name of ["a:b", "a:B", "a:-", "A:b", "ab"]) await settings.put(store, name, name);
    assert.deepEqual(await settings.list(store, "a:"), ["a:-", "a:B", "a:b"]);
  });
  const label = String.fromCodePoint(...Array.from({ length: 1000 }, (_, n) => 0x4e00 + n * 7919 % 20_000));
  await box.item("Long", "--label", label);
  await box.item("Like it", "--label", `${label.slice(0, -1)}x`);
  assert.deepEqual(await titles(box, "--label", label), ["Long"]);
  await box.refused("unknown_item", "work-item", "get", "a\0b");

  const latin = await TestDatabase.create(
    SERVER_URL,
    "ENCODING LATIN1 LOCALE_PROVIDER libc LOCALE 'C' TEMPLATE template0",
  );
  box.env.DEV_NEXUS_DATABASE_URL = latin.url;
  Deno.removeSync(box.path("suite/.git/dev-nexus"), { recursive: true });
  assert.match(await box.refused("store_refused", "work-item", "create", "--title", "x"), /LATIN1/);
});

serverTest("a process that freezes within a transaction holds up nobody for long, and commits nothing", async (box) => {
  const [other, frozen] = [await box.database.open(), await box.database.open({ frozenAfterMs: 300 })];
  // The other's write waits for the transaction, which waits for it.
  const late = frozen.transaction((store) =>
    settings.put(store, "name", "late").finally(() => settings.put(other, "name", "other"))
  );
  await assert.rejects(late, { code: /^store_(unreachable|uncertain)$/ });
  assert.equal(await settings.get(frozen, "name"), "other");
  await Promise.all([frozen.close(), other.close()]);
});

serverTest("a write is announced to others at once, and shows without the announcement too", async (box) => {
  const [idle, writer] = [await box.database.open(), await box.database.open()];
  const stamp = await idle.changeStamp();
  const giveUp = new AbortController();
  const announced = idle.server.nextChange(3_600_000, giveUp.signal);
  try {
    assert.equal((await idle.all("SELECT pg_listening_channels()")).length, 1);
    await settings.put(idle, "own", 1);
    assert.deepEqual([await idle.changeStamp(), await finishesWithin(announced, 0)], [stamp, false]);
    await settings.put(writer, "name", 1);
    assert(await finishesWithin(announced, 60_000));

    const second = await idle.changeStamp();
    await box.database.query(
      `SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity
       WHERE datname = current_database() AND pid <> pg_backend_pid()`,
    );
    await settings.put(writer, "name", 2);
    assert.equal(new Set([stamp, second, await idle.changeStamp()]).size, 3);
  } finally {
    giveUp.abort();
    await Promise.all([idle.close(), writer.close()]);
  }
});

serverTest("an idle loop wakes for an item that another host adds", async (box) => {
  box.project(launching(reports(), { target: { stopWhenNoEligibleWork: false }, schedule: { intervalMs: 3_600_000 } }));
  const loop = box.spawn("automation", "coordinator-loop", "--max-runs", 1, "--json");
  await until(async () => (await box.ok("automation", "status")).targetCycles.cycleCount > 0);
  await box.ok("work-item", "create", "--title", "New", { hostname: () => "elsewhere" });
  await until(() => !loop.isRunning);
  assert.equal((await loop.json()).runCount, 1);
});

serverTest("the password is in no output, file or record, even if the agent prints it", async (box) => {
  box.project(launching(`env; env >&2; echo "$DEV_NEXUS_DATABASE_URL"; exit 1`));
  await box.item("Work");
  const { url } = box.database;
  const core = url.match(/%2F([\w-]+)@/)[1];
  const said = [];
  const say = async (...words) => said.push(JSON.stringify(await box.run(...words, "--debug")));
  for (const words of ["run --dry-run", "automation run-once", "automation logs", "status", "store backup"]) {
    await say(...words.split(" "));
    await say(...words.split(" "), "--json");
  }
  assert.match(said.join(), /postgres:\/\/nexus:\*\*\*@127/);
  using hangsUp = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  (async () => {
    for await (const connection of hangsUp) connection.close();
  })();
  const faults = [
    [url.replace(core, `${core}x`), "store_refused"],
    [url.replace(/:[^:]*@/, "@"), "store_refused"],
    [url.replace("/test_", "/absent_"), "store_refused"],
    [url.replace("disable", "require"), "store_refused"],
    [url.replace(/:\d+\//, `:${hangsUp.addr.port}/`), "store_unreachable"],
    [`${url}&options=-c%20no_such_setting%3D1`, "store_refused"],
    [`${url}&options=-c%20work_mem%3Dmuch`, "store_refused"],
    [url.replace("%2F", "/"), "invalid_database_url"],
  ];
  for (const [faulty, code] of faults) {
    box.env.DEV_NEXUS_DATABASE_URL = faulty;
    said.push(await box.refused(code, "status"));
    await say("status");
  }
  assert.deepEqual(said.filter((text) => text.includes(core)), []);
  // The backup among the files has all the records.
  assert.equal((await box.start(["grep", "-rl", core, box.dir]).ended).code, 1);
});

async function makeCertificates(cluster) {
  const openssl = (words) => cluster.run(onMachinePath("openssl"), words.split(" "));
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2";
  for (const name of ["root", "other"]) {
    await openssl(`${request} -subj /CN=${name} -keyout ${name}.key -out ${name}.crt`);
  }
  const signed = `${request} -CA root.crt -CAkey root.key -addext basicConstraints=CA:FALSE`;
  await openssl(`${signed} -subj /CN=server -addext subjectAltName=DNS:localhost -keyout server.key -out server.crt`);
  await openssl(`${signed} -subj /CN=holder -keyout client.key -out client.crt`);
  cluster.write(
    "data/pg_hba.conf",
    "hostssl all holder 127.0.0.1/32 cert\nhost all nexus 127.0.0.1/32 scram-sha-256\n",
  );
}

clusterTest("TLS options work as in libpq", async ({ cluster, database, checkout }) => {
  const box = checkout();
  await database.query("CREATE ROLE holder LOGIN SUPERUSER");
  async function outcome(options, host = "127.0.0.1") {
    const filled = options.replace(/\w+\.(crt|key)/g, (name) => join(cluster.folder, name));
    box.env.DEV_NEXUS_DATABASE_URL = database.url.replace("127.0.0.1", host).replace("sslmode=disable", filled);
    const [{ ssl }] = await box.workspace(({ store }) =>
      store.all("SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()")
    )
      .catch((error) => [{ ssl: error.code ?? error }]);
    return ssl;
  }
  for (
    const [expected, ...given] of [
      [false, "sslmode=disable"],
      [false, "sslmode=allow"],
      [true, ""],
      [true, "sslmode=require"],
      [true, "sslmode=verify-ca&sslrootcert=root.crt"],
      [true, "sslmode=verify-full&sslrootcert=root.crt", "localhost"],
      [true, "sslmode=require&user=holder&sslcert=client.crt&sslkey=client.key"],
      [true, "sslmode=allow&user=holder&sslcert=client.crt&sslkey=client.key"],
      [true, "sslmode=require&channel_binding=require"],
      [true, "channel_binding=prefer"],
      [false, "sslmode=disable&channel_binding=prefer"],
      ["store_refused", "sslmode=disable&channel_binding=require"],
      ["store_refused", "user=holder&sslcert=client.crt&sslkey=client.key&channel_binding=require"],
      ["store_refused", "sslmode=require&user=holder"],
      ["store_refused", "sslmode=require&sslrootcert=other.crt"],
      ["store_refused", "sslmode=verify-ca&sslrootcert=other.crt"],
      ["store_refused", "sslmode=verify-full&sslrootcert=root.crt"],
      ["store_refused", "sslrootcert=system", "localhost"],
    ]
  ) assert.equal(await outcome(...given), expected, given.join(" on "));
}, {
  settings: [
    "ssl = on",
    "ssl_cert_file = '../server.crt'",
    "ssl_key_file = '../server.key'",
    "ssl_ca_file = '../root.crt'",
  ],
  prepare: makeCertificates,
});

serverTest("without an sslmode, a server that has no TLS is used without", async (box) => {
  box.project();
  box.env.DEV_NEXUS_DATABASE_URL = box.database.url.replace(/\?.*/, "");
  assert.equal((await box.item("Work")).id, "local-1");
});
