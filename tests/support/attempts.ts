import { launching } from "./agents.ts";

export const MERGING = { strategy: "local_only", targetBranch: "dev-nexus/work" };

/** A project that parks an item after two charged attempts, with `count` ready items. */
export async function parkingProject(box, count, { agent = {}, ...more } = {}) {
  box.project(launching("true", { publication: MERGING, agent: { maxAttemptsPerItem: 2, ...agent }, ...more }));
  for (let n = 1; n <= count; n++) await box.item(`Work ${n}`, "--status", "ready");
}

/**
 * Adopts a run, and lets `work` act as its agent through a function like `box.json`. It then records the run with
 * `status`, and returns it.
 */
export async function inRun(box, status, work = async (_agent, _runId) => {}) {
  // The backoff is a millisecond long.
  box.now = new Date(Math.max(Date.now(), (box.now?.getTime() ?? 0) + 1000));
  const { runId, environment, shouldProceed, summary } = await box.json("automation", "current-agent", "adopt");
  if (!shouldProceed) throw new Error(`No run was allowed: ${summary}`);
  await work((...args) => box.json(...args, { env: { ...box.env, ...environment } }), runId);
  const result = ["--run-id", runId, "--status", status, "--summary", `It was ${status}`];
  const { run } = await box.json("automation", "current-agent", "record", ...result);
  box.now = new Date(box.now.getTime() + 1000);
  return run;
}

export const failOn = (box, id) => inRun(box, "failed", (agent) => agent("work-item", "claim", id));

/** Claims the item, and commits `file` in its worktree. Returns the worktree's path and the commit. */
export async function commitOn(box, agent, id, file = `${id}.txt`) {
  await agent("work-item", "claim", id);
  const { worktreePath } = (await agent("worktree", "prepare", "--work-item", id)).worktree;
  return { worktreePath, commit: box.commit(worktreePath, file) };
}

export const storyOf = (box, id) => box.ok("work-item", "get", id);
export const statusOf = async (box, id) => (await storyOf(box, id)).workItem.status;

/** Each attempt as its outcome, with a star if it was charged. */
export async function outcomesOf(box, id) {
  return (await storyOf(box, id)).attempts.map(({ outcome, charged }) => `${outcome}${charged ? "*" : ""}`);
}
