/**
 * DevNexus as a library. Each function is the command of the same meaning: it takes that command's input, and
 * returns what `--json` prints. A failure is a {@link NexusError}, with a `code` and a `hint`.
 *
 * @example Work items
 * ```ts
 * import assert from "node:assert/strict";
 * import { claimWorkItem, commentOnWorkItem, createWorkItem, getWorkItem, listWorkItems } from "./mod.ts";
 * import { releaseWorkItem, updateWorkItem } from "./mod.ts";
 *
 * const projectRoot = await Deno.makeTempDir();
 * const config = { version: 1, id: "example", name: "Example", workTracking: { provider: "local" } };
 * await Deno.writeTextFile(`${projectRoot}/dev-nexus.project.json`, JSON.stringify(config));
 *
 * const { workItem: { id } } = await createWorkItem({ projectRoot, title: "Accept tabs", status: "ready" });
 * const claim = await claimWorkItem({ projectRoot, id, owner: "first" });
 * assert(claim.claimed);
 * assert.equal((await claimWorkItem({ projectRoot, id, owner: "second" })).claimed, false);
 *
 * await commentOnWorkItem({ projectRoot, id, body: "Already works" });
 * await releaseWorkItem({ projectRoot, id, token: claim.token });
 * await updateWorkItem({ projectRoot, id, status: "wont_do" });
 *
 * assert.equal((await getWorkItem({ projectRoot, id })).comments[0].body, "Already works");
 * assert.deepEqual((await listWorkItems({ projectRoot, status: "ready" })).workItems, []);
 * await Deno.remove(projectRoot, { recursive: true });
 * ```
 *
 * @example One launch
 * ```ts
 * import assert from "node:assert/strict";
 * import { createWorkItem, runNexusAutomationAgentLaunchOnce } from "./mod.ts";
 *
 * const projectRoot = await Deno.makeTempDir();
 * const config = { version: 1, id: "example", name: "Example", workTracking: { provider: "local" } };
 * const automation = { mode: "agent_launch" };
 * await Deno.writeTextFile(`${projectRoot}/dev-nexus.project.json`, JSON.stringify({ ...config, automation }));
 * await createWorkItem({ projectRoot, title: "Accept tabs" });
 *
 * const command = `echo '{"status": "completed", "summary": "Looked around"}' > "$DEV_NEXUS_AGENT_RESULT_FILE"`;
 * const { status, run } = await runNexusAutomationAgentLaunchOnce({ projectRoot, command, env: {} });
 * assert.equal(status, "completed"); // what the agent reported
 * assert.equal(run.evidence?.verdict, "unconfirmed"); // what Git shows
 * await Deno.remove(projectRoot, { recursive: true });
 * ```
 *
 * @example Several agents at once
 * ```ts
 * import assert from "node:assert/strict";
 * import { createWorkItem, runLoop } from "./mod.ts";
 *
 * const projectRoot = await Deno.makeTempDir();
 * const config = { version: 1, id: "example", name: "Example", workTracking: { provider: "local" } };
 * const automation = { mode: "agent_launch", agent: { command: "exec /bin/sleep 600" } };
 * await Deno.writeTextFile(`${projectRoot}/dev-nexus.project.json`, JSON.stringify({ ...config, automation }));
 * for (const title of ["Accept tabs", "Accept CRLF"]) await createWorkItem({ projectRoot, title });
 *
 * const stop = new AbortController();
 * let started = 0;
 * const { stoppedReason, runs } = await runLoop({
 *   projectRoot,
 *   env: {},
 *   parallel: 2,
 *   signal: stop.signal,
 *   onProgress(event) {
 *     if (event.type === "started" && ++started === 2) stop.abort();
 *   },
 * });
 * assert.equal(stoppedReason, "interrupted");
 * assert.deepEqual(runs.map(({ reason }) => reason), ["interrupted", "interrupted"]);
 * await Deno.remove(projectRoot, { recursive: true });
 * ```
 *
 * @module
 */

export {
  type ExecuteOnceOptions,
  type LaunchOnceOptions,
  type LoopEvent,
  runLoop,
  type RunLoopOptions,
  runNexusAutomationAgentLaunchOnce,
  runNexusAutomationOnce,
} from "./commands/library/automation.ts";
export type { LoopReport } from "./commands/automation/shared/live-run.ts";
export type { CallOptions } from "./lib/api/call.ts";
export {
  claimWorkItem,
  commentOnWorkItem,
  createWorkItem,
  getWorkItem,
  type ListOptions,
  listWorkItems,
  releaseWorkItem,
  updateWorkItem,
} from "./commands/library/work-items.ts";
export type { RunResult } from "./lib/automation/loop/run-once.ts";
export type { WorkItem } from "./lib/backlog/claims/snapshot.ts";
export type { ClaimResult } from "./lib/backlog/claims/claims.ts";
export type { Comment, ItemStatus, Run } from "./lib/store/records.ts";
export { NexusError } from "./lib/system/errors.ts";
export {
  createProject,
  getProjectStatus,
  importProject,
  linkProjectTracker,
  type NewProjectOptions,
  type ProjectOptions,
  type ProjectStatus,
  scaffoldProject,
} from "./commands/library/projects.ts";
export type { SkillDefinition } from "./lib/agents/skills/library.ts";
export type { Extension, ExtensionContext } from "./lib/setup/scaffold/extensions.ts";
