import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { MIGRATIONS } from "../../lib/store/migrations.ts";
import { POSTGRES_MIGRATIONS } from "../../lib/store/postgres/schema.ts";
import { newRun } from "../../lib/store/records.ts";
import { matchingRuns } from "../../lib/store/runs/queries.ts";
import { remoteStatusChangesSince } from "../../lib/store/services/status-changes.ts";
import { openSqlite } from "../../lib/store/sqlite/driver.ts";
import { seal } from "../../lib/store/sqlite/seal.ts";
import { findPasses } from "../../lib/store/work/check-passes.ts";
import { namesIn } from "../../lib/system/files/files.ts";
import { sqliteRows } from "../release/support/rows.ts";
import { sqliteTest, test, until } from "../support/sandbox.ts";
import { settings } from "../support/settings.ts";
import { spawnUnprivileged } from "../support/unprivileged.ts";

const STORE = "suite/.git/dev-nexus/state.db";
const BACKUPS = "suite/.git/dev-nexus/backups";
const AT = "2030-01-01T00:00:00.000Z";
/** PostgreSQL's JSON functions reject the first two, and the third only looks like a verdict. */
const ODD_TEXT = '\0 \ud800 \\u0000 "verdict":"confirmed"';
const PASS = {
  componentId: "core",
  tree: "1234",
  commits: ["abcd"],
  verification: [{ summary: ODD_TEXT }],
  verifiedAt: AT,
};
const CHANGE = { componentId: "core", id: "github-1", at: AT, former: "ready" };

const recordOf = (id, verdict) =>
  JSON.stringify(
    newRun({
      id,
      projectId: "suite",
      status: "completed",
      startedAt: AT,
      summary: ODD_TEXT,
      workItemId: verdict ? null : "local-1",
      progress: verdict && { workItems: [{ componentId: "core", id: verdict, title: ODD_TEXT }], newCommitCount: 0 },
      evidence: verdict && { verdict, commits: [], checks: [] },
    }),
  );

/** Inserts a run as a program of format 1 does. */
const INSERT_RUN = `INSERT INTO runs (project, id, target, status, launched, items_finished, started_at, record)
  VALUES ('', ?, '', 'completed', 1, 0, '${AT}', ?)`;

/** Opens the store as a program that knows only format 1. */
const openOld = (box) =>
  box.database?.open({ migrations: POSTGRES_MIGRATIONS.slice(0, 1) }) ??
    openSqlite(box.path(STORE), { migrations: MIGRATIONS.slice(0, 1) });

async function withOld(box, work) {
  const old = await openOld(box);
  return await work(old).finally(old.close);
}

async function makeOldStore(box) {
  box.project();
  await withOld(box, async (old) => {
    for (const verdict of ["confirmed", "contradicted", null]) {
      await old.run(INSERT_RUN, `${verdict}`, recordOf(`${verdict}`, verdict));
    }
    await settings.put(old, "verified-merge:abcd", PASS);
    await settings.put(old, `status-change:${AT}:core:github-1`, CHANGE);
  });
}

const runsWith = async (store, verdict) => (await matchingRuns(store, { verdict }, 10)).map(({ run }) => run.id);
const backupsOf = (box) =>
  namesIn(box.path(BACKUPS)).filter((name) => name.endsWith(".db")).map((name) => box.path(BACKUPS, name));

function assertUpgraded(box) {
  return box.workspace(async ({ store }) => {
    for (const verdict of ["confirmed", "contradicted"]) assert.deepEqual(await runsWith(store, verdict), [verdict]);
    const runsOf = async (componentId, id) =>
      (await matchingRuns(store, { workItem: { componentId, id } }, 10)).map(({ run }) => run.id);
    assert.deepEqual(
      [await runsOf("core", "confirmed"), await runsOf("addon", "confirmed"), await runsOf("core", "local-1")],
      [["confirmed"], [], ["null"]],
    );
    assert.deepEqual(await findPasses(store, "core", AT), [PASS]);
    assert.deepEqual((await remoteStatusChangesSince(store, "core", AT)).map((row) => ({ ...row })), [CHANGE]);
    assert.deepEqual([await settings.list(store, "verified-merge:"), await settings.list(store, "status-change:")], [
      [],
      [],
    ]);
  });
}

test("hosts that start together upgrade once, and keep one backup in the old format", async (box) => {
  await makeOldStore(box);
  const results = await Promise.all([1, 2, 3, 4].map(() => box.spawn("automation", "runs").ended));
  assert.deepEqual(results.map(({ code }) => code), [0, 0, 0, 0], JSON.stringify(results));
  const [backup, ...others] = backupsOf(box);
  assert.deepEqual([others, results.filter(({ stderr }) => stderr.includes(backup)).length], [[], 1]);
  await assertUpgraded(box);
  await assert.rejects(openOld(box), { code: "store_too_new" });

  // Restoring it must not upgrade the backup itself, since it is the way back to the older release.
  await box.ok("store", "migrate", "--to", "sqlite", "--from", backup);
  await assertUpgraded(box);
  await (await openSqlite(backup, { migrations: MIGRATIONS.slice(0, 1) })).close();
  const { runs, settings } = sqliteRows(backup);
  assert.deepEqual([runs.length, settings.length], [3, 2]);
});

test("the command that upgrades a store sees its new columns", async (box) => {
  await makeOldStore(box);
  const { runs } = sqliteRows((await box.ok("store", "backup", "--output", "new.db")).to);
  assert.deepEqual(runs.map(({ verdict }) => verdict), ["confirmed", "contradicted", null]);
});

/** Makes the upgrade's last statement, which deletes the moved settings, wait until the process is killed. */
async function obstruct(box) {
  if (box.database) {
    const remove = await box.database.holdOpen("LOCK TABLE settings IN SHARE MODE");
    const waiting = "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'relation'";
    return { isReached: async () => (await box.database.query(waiting)).length > 0, remove };
  }
  // The trigger writes more than SQLite's cache holds, so that uncommitted pages reach the disk. It then counts for minutes.
  await withOld(box, (old) =>
    old.run(`CREATE TRIGGER obstacle BEFORE DELETE ON settings BEGIN
      INSERT INTO comments (item, record) VALUES (0, hex(zeroblob(8000000)));
      SELECT (WITH RECURSIVE many (n) AS (SELECT 1 UNION ALL SELECT n FROM many LIMIT 5e9) SELECT MAX(n) FROM many); END`));
  return {
    isReached: () => box.exists(`${STORE}-wal`) && Deno.statSync(box.path(`${STORE}-wal`)).size > 1_000_000,
    remove: () => withOld(box, (old) => old.run("DROP TRIGGER obstacle")),
  };
}

test("kill -9 in the middle of an upgrade leaves the old format, and the next command upgrades", async (box) => {
  await makeOldStore(box);
  const obstacle = await obstruct(box);
  const upgrader = box.spawn("status");
  await until(obstacle.isReached).finally(() => upgrader.kill("SIGKILL"));
  assert.equal((await upgrader.ended).signal, "SIGKILL");
  await obstacle.remove();
  assert.equal((await withOld(box, (old) => settings.list(old))).length, 2);
  await assertUpgraded(box);
});

test("a store is not upgraded if its backup cannot be written", async (box) => {
  await makeOldStore(box);
  box.write(BACKUPS, "a file in the place of the folder");
  assert.match(await box.refused("file_system", "status"), /backups/);
  assert.equal((await withOld(box, (old) => settings.list(old))).length, 2);
});

sqliteTest(
  "an old program that has the file open finishes its run, and is refused what would be ignored",
  async (box) => {
    await makeOldStore(box);
    const old = new DatabaseSync(box.path(STORE));
    try {
      const insertRun = old.prepare(INSERT_RUN);
      await assertUpgraded(box);
      old.prepare("UPDATE runs SET record = ? WHERE id = 'null'").run(recordOf("finished", "unconfirmed"));
      assert.deepEqual(await box.workspace(({ store }) => runsWith(store, "unconfirmed")), ["finished"]);
      assert.throws(() => insertRun.run("next", recordOf("next", null)), /A newer DevNexus has upgraded/);
      for (const name of ["verified-merge:1", "status-change:1"]) {
        assert.throws(
          () => old.exec(`INSERT INTO settings VALUES ('', '${name}', '{}')`),
          /A newer DevNexus has upgraded/,
        );
      }
    } finally {
      old.close();
    }
  },
);

sqliteTest("an old store that is read-only, or was left behind by a move, is read without a change", async (box) => {
  await makeOldStore(box);
  await box.start(["chmod", "-R", "a+rX,a-w", box.root]).ended;
  try {
    assert.equal((await spawnUnprivileged(box, "automation", "runs", "--json").json()).runs?.length, 3);
    assert.equal((await spawnUnprivileged(box, "automation", "pause", "--json").json()).code, "no_access");
  } finally {
    await box.start(["chmod", "-R", "u+w", box.root]).ended;
  }
  await withOld(box, (old) => seal(old, "elsewhere"));
  assert.equal((await box.ok("automation", "runs")).runs.length, 3);
  await box.refused("store_moved", "automation", "pause");
  assert.deepEqual([backupsOf(box), (await withOld(box, (old) => settings.list(old))).length], [[], 2]);
});
