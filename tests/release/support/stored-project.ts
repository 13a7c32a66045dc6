// What must hold for a release's project, whichever way its records arrived.

import assert from "node:assert/strict";
import { assertSameAnswers } from "./answers.ts";
import { CURRENT_BUILD } from "./build.ts";
import { lostRecords, sqliteRows } from "./rows.ts";

/** Unpacks the project's files, without its store. */
export function unpackProject(box, release) {
  release.unpack(box, "store/project.tar.gz");
  box.cwd = box.root;
}

/** `rows` are those that the release wrote. `only` chooses among the recorded questions. */
export async function assertOpensWhole(box, release, rows, only?) {
  await assertSameAnswers(box, CURRENT_BUILD, release, "store/answers.json", only);
  assert.match((await box.ok("status")).summary, /Release day/);
  const { to } = await box.ok("store", "backup", "--output", box.path("current.db"));
  assert.deepEqual(lostRecords(rows, sqliteRows(to)), []);
  await assertWorkGoesOn(box, release);
}

async function assertWorkGoesOn(box, { manifest }) {
  assert.equal((await box.item("Next")).id, "local-9");
  await box.ok("work-item", "release", "local-6", "--token", manifest.claimToken);
  const result = ["--status", "completed", "--summary", "Finished after the upgrade"];
  const { run } = await box.ok("automation", "current-agent", "record", "--run-id", "live", ...result);
  assert.deepEqual(run.progress.workItems.map(({ id }) => id), ["local-8"]);
  for (const id of ["local-6", "local-7"]) {
    assert.equal((await box.ok("work-item", "get", id)).workItem.status, "ready");
  }
  assert.equal((await box.ok("automation", "runs")).runs.at(-1).summary, "Finished after the upgrade");
  // The first profile is still waiting for its usage limit to end.
  assert.match((await box.run("run", "--dry-run")).stdout, /agents\/second/);
}
