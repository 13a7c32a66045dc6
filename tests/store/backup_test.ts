import assert from "node:assert/strict";
import { openSqlite } from "../../lib/store/sqlite/driver.ts";
import { takeNumbers } from "../../lib/store/store.ts";
import { copyRecords, TABLES } from "../../lib/store/transfer/copy.ts";
import { fillProject, visibleRecords } from "../support/records.ts";
import { sqliteTest, test, until } from "../support/sandbox.ts";
import { settings } from "../support/settings.ts";

test("a backup restores every record, and overwrites no file", async (box) => {
  await fillProject(box);
  const before = await visibleRecords(box);
  const { to, rows } = await box.ok("store", "backup");
  assert.deepEqual(Object.keys(rows).filter((table) => rows[table] === 0), ["run_locks"]);
  await box.refused("file_exists", "store", "backup", "--output", to);
  await box.item("Later");
  await box.ok("store", "migrate", "--to", "sqlite", "--from", to);
  assert.deepEqual(await visibleRecords(box), before);
  assert.equal((await box.item("Next")).id, "local-3");
});

test("a backup is of one moment, while another process writes", async (box) => {
  box.project();
  box.write("suite/items.json", JSON.stringify(Array.from({ length: 600 }, (_, n) => ({ title: `Item ${n}` }))));
  await box.ok("work-item", "import", "items.json");
  const { rows } = await box.workspace(async ({ store }) => {
    // Each transaction writes to the first table that is copied, and to the last.
    const write = () =>
      store.transaction(async (store) => {
        await takeNumbers(store, "written");
        await store.run("INSERT INTO cycles (project, status, record) VALUES (?, 'skipped', '{}')", store.project);
      });
    await write();
    const backup = box.spawn("store", "backup", "--output", "copy.db", "--json");
    await until(() => write().then(() => !backup.isRunning));
    return backup.json();
  });
  const copy = await openSqlite(box.path("suite/copy.db"));
  const [{ value }] = await copy.all("SELECT value FROM counters WHERE name = 'written'").finally(copy.close);
  assert.deepEqual([rows.items, rows.cycles], [600, value]);
});

sqliteTest("a copy that lacks a row, or has another, is noticed", async (box) => {
  const [source, target] = [await openSqlite(box.path("a.db")), await openSqlite(box.path("b.db"))];
  await settings.put(source, "name", "value");
  const withInsert = (insert) => ({
    ...target,
    run: (sql, ...values) => sql.startsWith("INSERT") ? insert(sql, values) : target.run(sql, ...values),
  });
  await assert.rejects(copyRecords(source, withInsert(() => 0)), /0 rows for 1/);
  const altered = withInsert((sql, values) => target.run(sql, ...values.with(2, "other")));
  await assert.rejects(copyRecords(source, altered), /other contents/);
  const tables = await source.all(
    "SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'item_search%'",
  );
  assert.deepEqual(tables.map(({ name }) => name).sort(), Object.keys(TABLES).sort(), "every table is copied");
  await Promise.all([source.close(), target.close()]);
});

sqliteTest("a damaged store can be replaced by a backup, and is kept", async (box) => {
  box.project();
  await box.item("Kept");
  await box.ok("store", "backup", "--output", "copy.db");
  box.write("suite/.git/dev-nexus/state.db", "not a database ".repeat(100));
  await box.refused("file_not_found", "store", "migrate", "--to", "sqlite", "--from", "absent.db");
  await box.refused("store_damaged", "store", "migrate", "--to", "sqlite", "--from", "README.md");
  await box.refused("no_database", "store", "migrate", "--to", "postgres");
  const { setAside } = await box.ok("store", "migrate", "--to", "sqlite", "--from", "copy.db");
  assert.match(box.read(setAside), /^not a database/);
  assert.equal((await box.ok("work-item", "get", "1")).workItem.title, "Kept");
});

sqliteTest("after a restore, a process that had the old store open can write nothing to it", async (box) => {
  box.project();
  await box.item("Kept");
  const { to } = await box.ok("store", "backup");
  await box.workspace(async ({ store }) => {
    await box.ok("store", "migrate", "--to", "sqlite", "--from", to);
    await box.item("After");
    await assert.rejects(settings.put(store, "late", 1), { code: "store_moved" });
  });
  assert.equal((await box.ok("work-item", "list")).workItems.length, 2);
});

test("calls in one process may write at once", async (box) => {
  box.project();
  await box.item("Work");
  const claims = await Promise.all([1, 2, 3].map(() => box.ok("work-item", "claim", "1")));
  assert.equal(claims.filter(({ claimed }) => claimed).length, 1);
});
