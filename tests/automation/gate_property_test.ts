// Random days in the life of a project, on a fake clock, against a model that is written from the rules alone.

import assert from "node:assert/strict";
import fc from "fast-check";
import { readGate } from "../../lib/automation/gate/gate.ts";
import { pause, resume } from "../../lib/automation/loop/controls.ts";
import { adopt, recordAdopted } from "../../lib/automation/modes/adoption.ts";
import { claimWorkItem } from "../../lib/backlog/claims/claims.ts";
import { createWorkItem, listWorkItems, updateWorkItem } from "../../lib/backlog/work-items.ts";
import { loadProject } from "../../lib/project/project.ts";
import { withWorkspace } from "../../lib/project/workspace.ts";
import { sqliteTest } from "../support/sandbox.ts";

const SETTINGS = {
  mode: "agent_launch",
  lock: { staleAfterMs: 100_000 },
  backoff: { failureLimit: 2, baseDelayMs: 20_000 },
  budget: { maxRuns: 3, windowMs: 150_000 },
  agent: { relaunch: { maxStalledRuns: 2 } },
  target: { maxCycles: 5 },
};
const LEASE_MS = 45_000;

class Model {
  now = Date.UTC(2030, 0);
  items = [];
  /** The run that holds the lock. */
  run = null;
  /** Finished runs since the last resume. */
  past = [];
  launches = 0;
  paused = false;

  /** What time alone does. */
  settle() {
    if (this.run && this.run.expiresAt <= this.now) this.endRun("skipped");
    for (const item of this.items) if (item.claim?.expiresAt <= this.now) item.claim = null;
  }

  endRun(status) {
    for (const item of this.items) if (item.claim?.inRun) item.claim = null;
    this.past.push({ ...this.run, status, endedAt: this.now });
    this.run = null;
  }

  isFree = (item) => !item.done && !item.claim && (!item.blocker || item.blocker.done);

  reason() {
    let [failures, stalled] = [0, 0];
    for (const { status, progressed } of this.past) {
      failures = status === "completed" ? 0 : failures + Number(status !== "skipped");
      stalled = progressed ? 0 : stalled + Number(status === "completed");
    }
    const lastFailure = this.past.findLast(({ status }) => status !== "skipped");
    if (this.run) return "locked";
    if (this.paused) return "paused";
    if (stalled >= 2) return "stalled";
    if (failures >= 2) return "failure_limit";
    if (failures === 1 && this.now < lastFailure.endedAt + 20_000) return "backoff";
    if (!this.items.some(this.isFree)) return "idle";
    if (this.launches >= 5) return "max_cycles";
    return this.past.filter(({ startedAt }) => startedAt > this.now - 150_000).length >= 3 ? "budget" : null;
  }
}

const ACTIONS = {
  async add(model, workspace, n) {
    const blocker = n % 2 ? model.items[n % model.items.length] : undefined;
    const { id } = await createWorkItem(workspace, { title: "Work", blockedBy: blocker ? [blocker.id] : [] });
    model.items.push({ id, blocker, done: false, claim: null });
  },
  async claim(model, workspace, n) {
    const item = model.items[n % model.items.length];
    const runId = n % 3 ? model.run?.id : undefined;
    const { claimed, token } = await claimWorkItem(workspace, { id: item.id, leaseMs: LEASE_MS, runId });
    assert.equal(claimed, model.isFree(item));
    if (claimed) Object.assign(item, { token, claim: runId ? { inRun: true } : { expiresAt: model.now + LEASE_MS } });
  },
  async finish(model, workspace, n) {
    const item = model.items.filter(({ token }) => token).at(-1 - n % 2);
    if (!item) return;
    const update = updateWorkItem(workspace, { id: item.id, token: item.token, status: "done" });
    if (!item.claim) return await assert.rejects(update, { code: "claim_expired" });
    await update;
    Object.assign(item, { done: true, claim: null });
    if (model.run) model.run.progressed = true;
  },
  async start(model, workspace) {
    const { shouldProceed, runId } = await adopt(workspace, {});
    assert.equal(shouldProceed, model.reason() === null);
    if (!shouldProceed) return;
    model.run = { id: runId, startedAt: model.now, expiresAt: model.now + 100_000, progressed: false };
    model.launches++;
  },
  async end(model, workspace, n) {
    if (!model.run) return;
    const status = ["completed", "completed", "completed", "failed", "blocked"][n % 5];
    await recordAdopted(workspace, model.run.id, { status, summary: "Over" });
    model.endRun(status);
  },
  async cycle(model, workspace, n) {
    await ACTIONS.start(model, workspace);
    if (n % 2) {
      for (const step of ["add", "claim", "finish"]) {
        await ACTIONS[step](model, workspace, step === "claim" ? model.items.length - 1 : 0);
      }
    }
    await ACTIONS.end(model, workspace, n);
  },
  wait: (model, _, n) => model.now += n * 2000,
  async control(model, workspace, n) {
    model.paused = n % 3 === 0;
    if (model.paused) return await pause(workspace);
    await resume(workspace);
    model.past = [];
  },
};

const action = fc.tuple(fc.constantFrom(...Object.keys(ACTIONS), "cycle", "cycle", "claim", "wait"), fc.nat(40));

sqliteTest("gate, claims and brakes agree with the model", async (box) => {
  const reasons = new Set();
  let projects = 0;
  await fc.assert(
    fc.asyncProperty(fc.array(action, { minLength: 25, maxLength: 45 }), async (actions) => {
      const model = new Model();
      const config = { version: 1, id: "p", name: "P", workTracking: { provider: "local" }, automation: SETTINGS };
      box.write(`p${++projects}/dev-nexus.project.json`, JSON.stringify(config));
      const host = box.host({ now: () => new Date(model.now) });
      await withWorkspace(
        host,
        await loadProject(host, box.path(`p${projects}`)),
        { writes: true },
        async (workspace) => {
          for (const [name, n] of [["add", 0], ...actions]) {
            await ACTIONS[name](model, workspace, n);
            model.now += 1;
            model.settle();
            const gate = await readGate(workspace);
            reasons.add(gate.reason);
            assert.equal(gate.reason, model.reason());
            assert.deepEqual(
              gate.work.items.map(({ id }) => id),
              model.items.filter(model.isFree).map(({ id }) => id).slice(0, 10),
            );
            const { workItems } = await listWorkItems(workspace, {});
            assert.deepEqual(
              workItems.map(({ status }) => status),
              model.items.map(({ done, claim }) => done ? "done" : claim ? "in_progress" : "todo"),
            );
          }
        },
      );
    }),
    { seed: 20261218, numRuns: 25 },
  );
  const everyReason = [null, "backoff", "budget", "failure_limit", "idle", "locked", "max_cycles", "paused", "stalled"];
  assert.deepEqual(reasons, new Set(everyReason), "the seed must reach every answer of the gate");
});
