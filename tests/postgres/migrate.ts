import assert from "node:assert/strict";
import { openSqlite } from "../../lib/store/sqlite/driver.ts";
import { launching } from "../support/agents.ts";
import { TestDatabase } from "../support/database.ts";
import { fillProject, visibleRecords } from "../support/records.ts";
import { Sandbox, SERVER_URL } from "../support/sandbox.ts";
import { settings } from "../support/settings.ts";
import { serverTest } from "./support/hosts.ts";

const FILE = "suite/.git/dev-nexus/state.db";
const migrate = (box, to, ...more) => box.ok("store", "migrate", "--to", to, ...more);

async function withUrl(box, url, work) {
  box.env.DEV_NEXUS_DATABASE_URL = url;
  return await work().finally(() => box.env.DEV_NEXUS_DATABASE_URL = box.database.url);
}

serverTest("a project moves to PostgreSQL, back, and there again, and each source is kept", async (box) => {
  const before = await withUrl(box, "", () => fillProject(box).then(() => visibleRecords(box)));
  await box.refused("store_not_migrated", "work-item", "create", "--title", "Too early");
  const stillOpen = await openSqlite(box.path(FILE));
  assert.equal((await migrate(box, "postgres")).rows.items, 3);
  assert.deepEqual(await visibleRecords(box), before);
  await assert.rejects(settings.put(stillOpen, "late", 1), { code: "store_moved" });
  assert.equal((await stillOpen.all("SELECT 1 FROM items")).length, 3);
  await stillOpen.close();
  await box.refused("store_moved", "store", "migrate", "--to", "postgres");

  // Every counter and sequence goes on from where it was.
  assert.equal((await box.item("On the server", "--status", "ready")).id, "local-3");
  await box.ok("work-item", "comment", "1", "--body", "More");
  await box.ok("work-item", "update", "2", "--status", "blocked");
  await box.ok("automation", "resume");
  await box.ok("automation", "coordinator-loop", "--max-runs", 1);
  const onServer = await visibleRecords(box);
  const otherHost = await box.database.open();
  assert(box.exists((await migrate(box, "sqlite")).setAside));
  assert.deepEqual(await withUrl(box, "", () => visibleRecords(box)), onServer);
  await assert.rejects(settings.put(otherHost, "late", 1), { code: "store_moved" });
  assert.equal((await otherHost.all("SELECT 1 FROM items")).length, 4);
  await otherHost.close();

  await box.item("In the file, though the URL is still set");
  const inFile = await withUrl(box, "", () => visibleRecords(box));
  assert.equal((await migrate(box, "postgres")).rows.items, 5);
  assert.deepEqual(await visibleRecords(box), inFile);
});

serverTest("no host falls back to SQLite, or to an empty database, in silence", async (box) => {
  await withUrl(box, "", () => fillProject(box));
  const { note } = await migrate(box, "postgres");
  const [joined, clone] = [new Sandbox(), new Sandbox()];
  try {
    for (const each of [joined, clone]) each.project();
    joined.env.DEV_NEXUS_DATABASE_URL = box.database.url;
    assert.equal((await joined.ok("work-item", "list")).workItems.length, 2);
    clone.write(note.replace(box.dir, clone.dir), box.read(note));
    const empty = await TestDatabase.create(SERVER_URL);
    for (const each of [box, joined, clone]) {
      for (const [url, code] of [["", "store_moved"], [empty.url, "store_missing"]]) {
        each.env.DEV_NEXUS_DATABASE_URL = url;
        await each.refused(code, "work-item", "list");
        await each.refused(code, "work-item", "create", "--title", "Lost");
      }
      each.env.DEV_NEXUS_DATABASE_URL = box.database.url;
    }
    assert(!joined.exists(FILE) && !clone.exists(FILE));
    await migrate(box, "sqlite");
    assert.match(await joined.refused("store_moved", "status"), /to SQLite on/);
  } finally {
    await Promise.all([joined.close(), clone.close()]);
  }
});

serverTest(
  "a move is refused under a run, and onto a project's records; a backup fills a new database",
  async (box) => {
    await withUrl(box, "", async () => {
      box.project(launching(null));
      await box.item("Own");
      await box.ok("automation", "current-agent", "adopt", "--run-id", "busy");
    });
    assert.match(await box.refused("run_active", "store", "migrate", "--to", "postgres"), /busy/);
    await withUrl(box, "", () => box.ok("automation", "stop"));

    const other = new Sandbox();
    try {
      other.env.DEV_NEXUS_DATABASE_URL = box.database.url;
      await fillProject(other);
      const theirs = await visibleRecords(other);
      await box.refused("store_not_empty", "store", "migrate", "--to", "postgres");
      await withUrl(box, "", () => box.item("Still writable"));
      assert.deepEqual(await visibleRecords(other), theirs);

      const { to } = await other.ok("store", "backup");
      other.env.DEV_NEXUS_DATABASE_URL = (await TestDatabase.create(SERVER_URL)).url;
      await migrate(other, "postgres", "--from", to);
      assert.deepEqual(await visibleRecords(other), theirs);
    } finally {
      await other.close();
    }
  },
);
