import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { MIGRATIONS } from "../../lib/store/migrations.ts";
import { openSqlite } from "../../lib/store/sqlite/driver.ts";
import { statOrNull } from "../../lib/system/files/files.ts";
import { sleep } from "../../lib/system/time.ts";
import { PROGRAM, sqliteTest, test, until } from "../support/sandbox.ts";
import { settings } from "../support/settings.ts";
import { spawnUnprivileged } from "../support/unprivileged.ts";

const STORE = "suite/.git/dev-nexus/state.db";
const titles = async (box) => (await box.ok("work-item", "list")).workItems.map(({ title }) => title);
const manyItems = (count) =>
  Array.from({ length: count }, (_, index) => ({ title: `Item ${index}`, description: "words ".repeat(40) }));

test("16 processes creating 48 items keep 48, starting without a store", async (box) => {
  box.project();
  const ids = await Promise.all(Array.from({ length: 16 }, async (_, writer) => {
    const made = [];
    for (const n of [1, 2, 3]) {
      made.push((await box.spawn("work-item", "create", "--title", `${writer}.${n}`, "--json").json()).workItem.id);
    }
    return made;
  }));
  assert.equal(new Set(ids.flat()).size, 48);
  assert.equal(new Set(await titles(box)).size, 48);
});

test("kill -9 at any moment of a write loses nothing that was acknowledged", async (box) => {
  box.project();
  const acknowledged = [];
  // Later and later, until the kill has swept over a whole command.
  for (let delay = 30, round = 0; acknowledged.length < 3; delay *= 1.12, round++) {
    const writer = box.spawn("work-item", "create", "--title", `Round ${round}`);
    await sleep(delay);
    writer.kill("SIGKILL");
    if ((await writer.ended).stdout.includes("Created")) acknowledged.push(`Round ${round}`);
    const stored = await titles(box);
    assert.deepEqual(acknowledged.filter((title) => !stored.includes(title)), []);
  }
});

/** Makes a writer get stuck as it inserts the item `id`, so that it cannot finish before it is killed. */
async function obstruct(box, id) {
  if (!box.database) {
    // It counts for many minutes.
    await box.workspace(({ store }) =>
      store.run(
        `CREATE TRIGGER obstacle BEFORE INSERT ON items WHEN NEW.id = '${id}'
         BEGIN SELECT (WITH RECURSIVE many (n) AS (SELECT 1 UNION ALL SELECT n FROM many LIMIT 5e9) SELECT MAX(n) FROM many); END`,
      )
    );
    return {
      hasWrittenMuch: () => statOrNull(box.path(`${STORE}-wal`))?.size > 500_000,
      remove: () => sqlite(box.path(STORE), "DROP TRIGGER obstacle"),
    };
  }
  // The writer waits to see whether this row, which has the same key, will be committed.
  await (await box.database.open()).close();
  const close = await box.database.holdOpen(
    `INSERT INTO items VALUES (0, '', 'core', '${id}', '', 0, '', NULL, '', '')`,
  );
  const waiting = "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'transactionid'";
  return { hasWrittenMuch: async () => (await box.database.query(waiting)).length > 0, remove: close };
}

for (
  const [what, file, command] of [["an import", "suite/items.json", ["import", "items.json"]], [
    "the import of 0.1's file",
    "suite/.dev-nexus/work-items.json",
    ["get", "1"],
  ]]
) {
  test(`kill -9 in the middle of ${what} leaves none of it, and it can be done again`, async (box) => {
    box.project();
    const obstacle = await obstruct(box, "local-8000");
    box.write(file, JSON.stringify({ items: manyItems(8000) }));
    const importer = box.spawn("work-item", ...command);
    await until(obstacle.hasWrittenMuch).finally(() => importer.kill("SIGKILL"));
    assert.equal((await importer.ended).signal, "SIGKILL");
    await obstacle.remove();
    await box.ok("work-item", ...command);
    assert.equal((await box.ok("status")).components[0].itemCounts.todo, 8000);
  });
}

sqliteTest("a full disk gives a clear error and changes nothing", async (box) => {
  box.project();
  await box.item("Kept");
  box.write("suite/items.json", JSON.stringify(manyItems(2000)));
  const config = box.read("suite/dev-nexus.project.json");
  const withRoom = (blocks, ...args) =>
    box.start(["sh", "-c", `trap '' XFSZ; ulimit -f ${blocks}; exec "$@"`, "sh", ...PROGRAM, ...args, "--json"]).json();
  for (
    const result of [
      await withRoom(400, "work-item", "import", "items.json"),
      await withRoom(0, "project", "tracker", "link", "--tracker-project-id", "7"),
    ]
  ) {
    assert.deepEqual([result.exitCode, result.code], [1, "disk_full"], result.error);
  }
  assert.deepEqual([await titles(box), box.read("suite/dev-nexus.project.json")], [["Kept"], config]);
  assert.equal(box.git("suite", "status", "--porcelain"), "?? dev-nexus.project.json\n?? items.json");
});

sqliteTest("a read-only folder gives a clear error, changes nothing, and can still be read", async (box) => {
  box.project();
  await box.item("Kept");
  await box.start(["chmod", "-R", "a+rX,a-w", box.root]).ended;
  try {
    const refused = await spawnUnprivileged(box, "work-item", "create", "--title", "No", "--json").json();
    assert.deepEqual([refused.exitCode, refused.code], [1, "no_access"], refused.error);
    const { workItems } = await spawnUnprivileged(box, "work-item", "list", "--json").json();
    assert.deepEqual(workItems?.map(({ title }) => title), ["Kept"]);
  } finally {
    await box.start(["chmod", "-R", "u+w", box.root]).ended;
  }
});

const DAMAGE = {
  "is overwritten": [(path) => Deno.writeTextFileSync(path, "not a database ".repeat(100)), "store_damaged"],
  "is emptied": [(path) => Deno.truncateSync(path, 0), "store_damaged"],
  "is cut short": [(path) => Deno.truncateSync(path, 9000), "store_damaged"],
  "has lost its pages": [(path) => Deno.writeFileSync(path, Deno.readFileSync(path).fill(0xff, 8192)), "store_damaged"],
  "is another program's": [(path) => sqlite(path, "PRAGMA application_id = 1"), "store_damaged"],
  "is newer": [(path) => sqlite(path, "PRAGMA user_version = 999"), "store_too_new"],
};

function sqlite(path, sql) {
  const database = new DatabaseSync(path);
  database.exec(sql);
  database.close();
}

for (const [what, [damage, code]] of Object.entries(DAMAGE)) {
  sqliteTest(`a store that ${what} is refused, and left as it is`, async (box) => {
    box.project();
    await box.item("Work");
    damage(box.path(STORE));
    const bytes = Deno.readFileSync(box.path(STORE));
    for (const words of [["work-item", "list"], ["work-item", "create", "--title", "x"], ["status"]]) {
      assert.match(await box.refused(code, ...words), /state\.db/);
    }
    assert.deepEqual(Deno.readFileSync(box.path(STORE)), bytes);
  });
}

sqliteTest("migrations run forward once, and one that fails changes nothing", async (box) => {
  const path = box.path("state.db");
  const first = await openSqlite(path);
  await settings.put(first, "kept", 1);
  await assert.rejects(openSqlite(path, { migrations: [...MIGRATIONS, "DELETE FROM settings; NOT SQL"] }));
  for (const _ of ["migrates", "finds it done"]) {
    const store = await openSqlite(path, { migrations: [...MIGRATIONS, "CREATE TABLE added (x)"] });
    assert.deepEqual([await settings.get(store, "kept"), await store.all("SELECT * FROM added")], [1, []]);
    await store.close();
  }
  await assert.rejects(settings.put(first, "kept", 2), { code: "store_too_new" });
  await first.close();
});

sqliteTest("the store survives git clean, and stays where it is when a repository is made later", async (box) => {
  box.project();
  await box.item("Safe");
  box.git("suite", "clean", "-xffdq", "--exclude=dev-nexus.project.json");
  assert.deepEqual(await titles(box), ["Safe"]);

  Deno.removeSync(box.path("suite/.git"), { recursive: true });
  await box.item("Before Git");
  box.git("suite", "init", "-q");
  assert.deepEqual([await titles(box), box.exists("suite/.dev-nexus/state.db")], [["Before Git"], true]);
});
