import assert from "node:assert/strict";
import { sqliteTest } from "../support/sandbox.ts";
import { assertSameAnswers, differences } from "./support/answers.ts";
import { CURRENT_BUILD } from "./support/build.ts";
import { pinnedReleases, STORE_FILE } from "./support/pinned.ts";
import { assertEveryKind } from "./support/record-kinds.ts";
import { lostRecords, sqliteRows } from "./support/rows.ts";
import { assertOpensWhole, unpackProject } from "./support/stored-project.ts";

for (const release of pinnedReleases()) {
  const { version, manifest } = release;

  sqliteTest(`${version}: the store and the backup hold every table and every kind of setting`, (box) => {
    for (const name of ["state.db", "backup.db"]) {
      assertEveryKind(manifest, sqliteRows(release.copyStore(box, `store/${name}`, name)));
    }
  });

  sqliteTest(`${version}: its SQLite store opens whole, and work goes on`, async (box) => {
    unpackProject(box, release);
    await assertOpensWhole(box, release, sqliteRows(release.copyStore(box, "store/state.db", STORE_FILE)));
  });

  sqliteTest(`${version}: its backup restores whole, and work goes on`, async (box) => {
    unpackProject(box, release);
    const backup = release.copyStore(box, "store/backup.db", "backup.db");
    const rows = sqliteRows(backup);
    await box.ok("store", "migrate", "--to", "sqlite", "--from", backup);
    await assertOpensWhole(box, release, rows, ({ command }) => command);
  });

  sqliteTest(`${version}: a year later, the claims have ended and the history is still there`, async (box) => {
    unpackProject(box, release);
    release.copyStore(box, "store/state.db", STORE_FILE);
    const { askedAt, questions } = JSON.parse(release.readLocalized(box, "store/answers.json"));
    const finished = questions.find(({ command }) => command?.join(" ") === "automation runs").answer.runs
      .filter(({ finishedAt }) => finishedAt);
    box.now = new Date(Date.parse(askedAt) + 365 * 86_400_000);
    await box.ok("automation", "resume");
    const { runs } = await box.ok("automation", "runs");
    assert.deepEqual(differences(finished, runs.slice(0, -1)), []);
    assert.deepEqual([runs.at(-1).id, runs.at(-1).reason], ["live", "interrupted"]);
    for (const id of ["local-6", "local-7"]) assert((await box.ok("work-item", "claim", id)).claimed, id);
  });
}

sqliteTest("the checks notice a lost record, a changed answer and a kind that is not covered", async (box) => {
  const release = pinnedReleases().find(({ version }) => version === "0.2.0");
  unpackProject(box, release);
  const rows = sqliteRows(release.copyStore(box, "store/state.db", STORE_FILE));
  for (const kind of new Set(rows.settings.map(({ name }) => name.split(":")[0]))) {
    const without = { ...rows, settings: rows.settings.filter(({ name }) => name.split(":")[0] !== kind) };
    assert.throws(() => assertEveryKind(release.manifest, without), kind);
    // These hold no value that other records lack: `true`, the id of an item, and the number 1.
    if (["ledgers-are-views", "coordination-item", "jira-written"].includes(kind)) continue;
    assert.notDeepEqual(lostRecords({ settings: rows.settings }, without), [], kind);
  }
  await box.ok("work-item", "update", "local-2", "--clear-milestone");
  const onlyThatItem = ({ command }) => command?.join(" ") === "work-item get local-2";
  await assert.rejects(assertSameAnswers(box, CURRENT_BUILD, release, "store/answers.json", onlyThatItem), /milestone/);
});
