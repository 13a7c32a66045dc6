import { loadProject } from "../../lib/project/project.ts";
import { inTransaction, withWorkspace } from "../../lib/project/workspace.ts";
import { newRun } from "../../lib/store/records.ts";
import { type Attempt, insertAttempts } from "../../lib/store/runs/attempts.ts";
import { insertRun } from "../../lib/store/runs/runs.ts";
import type { Store } from "../../lib/store/store.ts";
import { saveLanding } from "../../lib/store/work/landings.ts";
import { systemHost } from "../../lib/system/host.ts";
import { type Figure, medianTimes, PROGRAM, Scratch } from "../measure.ts";

const [FEW, MANY] = [100, 100_000];
/** Each attempt is a run of its own. An item fails once, and then lands. */
const PER_ITEM = 2;
/** The backlog is small, so that reading it does not hide what the history costs. */
const ITEMS = 1000;
const AUTOMATION = {
  mode: "agent_launch",
  budget: { maxRuns: 1000, windowMs: 86_400_000 },
  agent: { command: "true", maxAttemptsPerItem: 2 },
};
const COMPLETES = `echo '{"status": "completed", "summary": "Done"}' > "$DEV_NEXUS_AGENT_RESULT_FILE"`;
const QUERIES = [["status"], ["work-item", "get", "local-1"]];

export default async function measure(): Promise<Figure[]> {
  using scratch = new Scratch();
  for (const count of [FEW, MANY]) await makeProject(scratch, count);
  const figures: Figure[] = [];
  for (const query of QUERIES) {
    const [few, many] = await medianTimes(
      [FEW, MANY].map((count) => () => scratch.run([...PROGRAM, ...query, "--json"], `with-${count}`)),
    );
    figures.push({
      what: `${query.slice(0, 2).join(" ")}, ${MANY} attempts and runs`,
      value: many / few,
      unit: `× with ${FEW}`,
      atMost: 1.3,
      detail: `${many.toFixed(0)} ms against ${few.toFixed(0)} ms`,
    });
  }
  return figures;
}

/** Both projects have the same items, so that only their histories differ. */
async function makeProject(scratch: Scratch, count: number): Promise<void> {
  const name = `with-${count}`;
  const root = await scratch.project(name, { automation: AUTOMATION });
  const items = '{"title": "Work", "status": "done"}\n'.repeat(ITEMS) + '{"title": "Next"}\n';
  await scratch.run([...PROGRAM, "work-item", "import", scratch.write("items.jsonl", items)], name);
  const host = systemHost({ env: scratch.env });
  await withWorkspace(
    host,
    await loadProject(host, root),
    { writes: true },
    (workspace) =>
      inTransaction(workspace, async ({ store }) => {
        for (let n = 0; n < count; n++) await addAttempt(store, name, n, new Date(Date.now() - (count - n) * 600_000));
      }),
  );
  // A history is made by loops, and a loop notes which of its landings need no second look.
  await scratch.run([...PROGRAM, "run", "--max-runs", "1", "--command", COMPLETES], name);
}

async function addAttempt(store: Store, projectId: string, n: number, time: Date): Promise<void> {
  const times = { startedAt: time.toISOString(), finishedAt: time.toISOString() };
  const hasLanded = n % PER_ITEM === PER_ITEM - 1;
  // The item that is read has the same two attempts in both projects.
  const number = n < PER_ITEM ? 1 : 2 + Math.floor(n / PER_ITEM) % (ITEMS - 1);
  const item = { componentId: "primary", id: `local-${number}`, title: "Work" };
  const usage = { inputTokens: 30_000, outputTokens: 2000, costUsd: 0.25 };
  const run = newRun({
    id: `run-${n}`,
    projectId,
    status: hasLanded ? "completed" : "failed",
    launched: true,
    ...times,
    usage,
    progress: { workItems: hasLanded ? [{ ...item, status: "done" }] : [], newCommitCount: 1 },
  });
  const attempt: Attempt = {
    componentId: item.componentId,
    workItemId: item.id,
    title: item.title,
    runId: run.id,
    profileId: null,
    ...times,
    outcome: hasLanded ? "landed" : "failed",
    reason: hasLanded ? "Merged into the work branch." : "The agent exited with code 1.",
    failedCheck: hasLanded ? null : { command: "npm test", output: "not ok 1 - parses a tab\n".repeat(40) },
    commitIds: [n.toString(16).padStart(40, "a")],
    usage,
    usageShared: false,
    charged: !hasLanded,
    parked: false,
    claimed: true,
  };
  await insertAttempts(store, [{ runSeq: await insertRun(store, run), tally: "past", endedByOthers: false, attempt }]);
  if (!hasLanded) return;
  await saveLanding(store, {
    id: `landing-${n}`,
    kind: "merge",
    scope: "component",
    componentId: item.componentId,
    workItem: item,
    branch: "main",
    targetBranch: "main",
    baseCommit: "b".repeat(40),
    commit: attempt.commitIds[0],
    commitIds: attempt.commitIds,
    files: [{ path: "parser.js", oldPath: null, status: "modified", insertions: 3, deletions: 1, binary: false }],
    runId: run.id,
    landedAt: times.finishedAt,
    verification: [],
    checkout: "",
    defaultCommit: null,
    unreviewed: true,
    decision: { state: "accepted", stage: "done", decidedAt: times.finishedAt, checkout: "" },
  });
}
