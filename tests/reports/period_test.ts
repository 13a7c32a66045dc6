import assert from "node:assert/strict";
import { newRun } from "../../lib/store/records.ts";
import { insertRun } from "../../lib/store/runs/runs.ts";
import { launching, reports } from "../support/agents.ts";
import { test } from "../support/sandbox.ts";

const NOW = new Date("2026-03-10T12:00:00Z");
const hoursAgo = (hours) => new Date(NOW.getTime() - hours * 3_600_000).toISOString();
const report = async (box, ...flags) => (await box.ok("automation", "target-report", ...flags)).report;
const page = async (box, ...flags) => (await box.run("automation", "target-report", ...flags)).stdout;

test("the report covers the last day or --since, with totals from the store past the retention", async (box) => {
  box.project(launching("true", { ledger: { retention: 3 } }));
  box.now = NOW;
  for (const [index, hours] of [60, 20, 5, 4, 3, 2, 1].entries()) {
    const { id, title } = await box.item(`Task ${index}`, "--status", "done");
    const run = newRun({
      ...{ id: `run-${index}`, projectId: "suite", status: "completed", launched: true },
      ...{ startedAt: hoursAgo(hours + 0.5), finishedAt: hoursAgo(hours) },
      usage: { inputTokens: 900, outputTokens: 100, costUsd: 0.25 },
      progress: { workItems: [{ componentId: "core", id, title, status: "done" }], newCommitCount: 0 },
    });
    await box.workspace(({ store }) => insertRun(store, run));
  }
  assert.match(await page(box), /\*\*6 items done\*\* in 6 runs[^]*Used: 6\.0k tokens, \$1\.50/);
  assert.match(await page(box), /core:local-2\*\*: Task 1\n.*\n +- Cost: 1\.0k tokens, \$0\.25\n/);
  const { runSummary, executionSummary, period } = await report(box);
  assert.deepEqual([runSummary.runCount, executionSummary.runs.length, period.since], [7, 3, hoursAgo(24)]);

  for (const [since, count] of [["3d", 7], ["90m", 1], ["2h", 2], [hoursAgo(4), 4], ["2026-01-01", 7]]) {
    assert.equal((await report(box, "--since", since)).period.doneCount, count, since);
  }
  assert.match(await page(box, "--since", "1m"), /0 items done[^]*The last run ended at .*--since/);
  for (const since of ["yesterday", "12", "2026-02-30", "2026-13-01", "2026-01-01T25:00"]) {
    assert.match(await box.refused("usage", "automation", "target-report", "--since", since), /12h or 3d/);
  }
});

test("each item shows what it changed, its proof and flags, and how its attempts ended", async (box) => {
  const agent = `id=\${DEV_NEXUS_ELIGIBLE_WORK_ITEM_IDS%%,*}; dev-nexus work-item claim $id
    [ $id = local-2 ] && exit 1
    dev-nexus worktree prepare --work-item $id; cd "$(dev-nexus worktree path $id)"
    echo '{}' > package-lock.json; git add package-lock.json; git commit -qm Lock
    dev-nexus worktree merge $id; ${reports()}`;
  box.project(launching(agent, { publication: { strategy: "local_only", targetBranch: "dev-nexus/work" } }));
  for (const title of ["Pin it", "Crash"]) await box.item(title);
  await box.json("run", "--max-runs", 2);
  const text = await page(box);
  assert.match(
    text,
    /## Done\n\n- \*\*core:local-1\*\*: Pin it\n +- Changed: 1 file, \+1 -0 \(pending\): package-lock\.json\n +- Proof: /,
  );
  assert.match(text, /Flag: \*\*dependencies\*\* in package-lock\.json/);
  assert.match(text, /## Not done\n\n- \*\*core:local-2\*\* \(todo\): Crash\n[^]*1 attempt: failed/);
});
