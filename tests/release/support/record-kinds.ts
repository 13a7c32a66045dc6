import assert from "node:assert/strict";

/** The kinds of key in the `settings` table of format version 1, by the release's source file that writes them. */
const SETTING_KINDS = {
  "lib/automation/controls.ts": ["stop-request"],
  "lib/automation/history.ts": ["control"],
  "lib/automation/ledgers.ts": ["ledgers-are-views"],
  "lib/automation/rests.ts": ["rest"],
  "lib/automation/run-start.ts": ["baseline"],
  "lib/backlog/turns.ts": ["turn"],
  "lib/coordination/journal.ts": ["coordination-item", "coordination-request"],
  "lib/publication/records.ts": ["publication"],
  "lib/store/credits.ts": ["credit"],
  "lib/store/legacy-import.ts": ["imported", "ledgers-are-views"],
  "lib/store/reviews.ts": ["review"],
  "lib/trackers/jira/tracker.ts": ["jira-written"],
  "lib/trackers/remote/status-journal.ts": ["status-change"],
  "lib/trackers/service/client.ts": ["etag", "unconfirmed-write"],
  "lib/worktrees/records.ts": ["worktree"],
  "lib/worktrees/verify.ts": ["verified-merge"],
  // These two only define the functions that the others call.
  "lib/store/store.ts": [],
  "lib/trackers/service/memory.ts": [],
};

/** Asserts that every table has a row, and that every kind of setting that the release can write is there. */
export function assertEveryKind({ settingWriters }, rows) {
  assert(Object.keys(rows).length > 0, "the store has no tables");
  assert.deepEqual(Object.keys(rows).filter((table) => rows[table].length === 0), [], "tables without a row");
  const expected = settingWriters.flatMap((file) =>
    SETTING_KINDS[file] ?? assert.fail(`${file} writes settings, but SETTING_KINDS does not say which`)
  );
  const found = (rows.settings ?? []).map(({ name }) => name.split(":")[0]);
  assert.deepEqual([...new Set(found)].sort(), [...new Set(expected)].sort());
}
