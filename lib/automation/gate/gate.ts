import { launchableProfileIds } from "../../agents/launch/coordinators.ts";
import { type EligibleWork, findEligibleWork } from "../../backlog/eligibility.ts";
import { isAllLocal } from "../../backlog/item-address.ts";
import type { AutomationConfig } from "../../project/schemas/automation.ts";
import type { Workspace } from "../../project/workspace.ts";
import { formatRef, type GateReason } from "../../store/records.ts";
import { allRunLocks } from "../../store/runs/locks.ts";
import type { Check } from "../../system/check.ts";
import { NexusError } from "../../system/errors.ts";
import { timestamp } from "../../system/host.ts";
import { plural } from "../../system/text/text.ts";
import { formatDuration } from "../../system/time.ts";
import { type ActiveRuns, readActiveRuns, roomBeside, unofferedItems } from "./active-runs.ts";
import { type Backoff, backoffAfter } from "./backoff.ts";
import type { BaselineFailure } from "./baseline.ts";
import { blockingBrake, type Brake, fullReviewQueue, reachedLimit } from "./brakes.ts";
import { ceilingFor } from "./ceiling.ts";
import { chooseProfile } from "./cooldowns.ts";
import { type History, readHistory } from "./history.ts";
import { type LockStatus, lockStatusOf } from "./lock-status.ts";
import { readPendingCount } from "./pending-count.ts";
import { preflight, type PreflightOptions } from "./preflight.ts";

export interface GateFacts {
  now: string;
  automation: AutomationConfig;
  lock: LockStatus;
  history: History;
  preflight: Check[];
  pendingChanges?: number;
  work: Pick<EligibleWork, "items" | "more">;
  /** The profiles that could be launched, best first. There are none if a shell line or the caller is the agent. */
  profileIds?: string[];
  /** Set only if `lock.maxConcurrentRuns` or `--parallel` is above 1. */
  activeRuns?: ActiveRuns;
  /** Components that fail the baseline; `work` omits their items. Set only by a caller that is about to launch. */
  baselineFailures?: BaselineFailure[];
}

export interface GateDecision {
  status: "disabled" | "locked" | "blocked" | "backoff" | "idle" | "ready";
  /** More specific than the status. Null when ready. */
  reason: GateReason | null;
  summary: string;
  /** What would let a run start. */
  remedy: string | null;
  /** When the gate may open by itself. */
  opensAt: string | null;
  brake: Brake | null;
  backoff: Backoff;
  /** The profile that a launch would start. */
  profileId: string | null;
  /** The dollars that a launch would be allowed to spend. Null for no ceiling. */
  ceilingUsd: number | null;
}

/** Whether a run may start. The first obstacle decides. */
export function decide(facts: GateFacts): GateDecision {
  const { now, automation, lock, history, preflight, work, profileIds = [], activeRuns, baselineFailures = [] } = facts;
  const { profileId, shortest } = chooseProfile(profileIds, history.cooldowns);
  const backoff = backoffAfter(history.marks, automation.backoff, now);
  const blocking = blockingBrake(automation, history, backoff);
  const brake = blocking ?? reachedLimit(automation, history) ?? fullReviewQueue(automation, facts.pendingChanges ?? 0);
  const room = activeRuns && roomBeside(activeRuns, automation, history, facts.pendingChanges ?? 0);
  const ceilingUsd = ceilingFor(automation, history, profileId, activeRuns, room?.count ?? 1);
  const decision = (
    status: GateDecision["status"],
    reason: GateDecision["reason"],
    summary: string,
    remedy: string | null = null,
    opensAt: string | null = null,
  ): GateDecision => ({ status, reason, summary, remedy, opensAt, brake, backoff, profileId, ceilingUsd });
  const braked = ({ kind, summary, remedy, releasesAt }: Brake) =>
    decision(kind === "failure_limit" ? "backoff" : "blocked", kind, summary, remedy, releasesAt);

  if (!automation.enabled) {
    const remedy = 'Give the config an automation block, with "mode": "agent_launch" and without "enabled": false.';
    return decision("disabled", "disabled", "Automation is disabled.", remedy);
  }
  if (lock.status === "active" && (!activeRuns || activeRuns.hasSoleRun || lock.holder === "foreign")) {
    return decision("locked", "locked", ...describeHolder(lock), lock.expiresAt);
  }
  if (activeRuns && (activeRuns.hasSoleRun || activeRuns.runs.length >= automation.lock.maxConcurrentRuns)) {
    const count = plural(activeRuns.runs.length, "run");
    const summary = `${count} are under way, and lock.maxConcurrentRuns or --parallel allows no more.`;
    return decision("locked", "locked", summary, "Wait for one, or end them with: dev-nexus automation stop");
  }
  if (lock.status === "invalid") {
    const remedy = `If nothing is running, delete ${automation.lock.path}.`;
    return decision("blocked", "invalid_lock", `The lock file cannot be read: ${lock.problem}`, remedy);
  }
  if (blocking) return braked(blocking);
  if (!backoff.shouldRun) {
    const summary = `Backing off for ${formatDuration(backoff.delayMs)}, until ${backoff.retryAfter}, after ${
      plural(backoff.consecutiveFailures, "failed or blocked run")
    }.`;
    return decision("backoff", "backoff", summary, "Wait, or run: dev-nexus automation resume", backoff.retryAfter);
  }
  const failures = preflight.filter(({ status }) => status === "failed");
  if (failures.length > 0) {
    const summary = ["Preflight failed:", ...failures.map(({ message }) => message)]
      .join(failures.length > 1 ? "\n- " : " ");
    return decision("blocked", failures.every(({ transient }) => transient) ? "outage" : "preflight", summary);
  }
  if (work.items.length === 0 && baselineFailures.length > 0) {
    const all = (key: "summary" | "remedy") => baselineFailures.map((each) => each[key]).join("\n");
    return decision("blocked", "baseline_failed", all("summary"), all("remedy"));
  }
  if (work.items.length === 0) {
    const remedy = "Add work with `dev-nexus add`, or see why open items are left out with: " +
      "dev-nexus automation eligible-work --explain";
    return decision("idle", "idle", "No work is eligible.", remedy);
  }
  if (brake) return braked(brake);
  if (room && room.count <= 0 && activeRuns.runs.length > 0) {
    return decision("locked", "locked", room.summary, "Wait for one to end, or add work.");
  }
  if (shortest) {
    const summary =
      `The profile ${shortest.profileId} is cooling down until ${shortest.until}, and no other can take over.`;
    const remedy =
      "Wait, add to automation.agent.fallbackProfileIds, or end the cooldown with: dev-nexus automation resume";
    return decision("backoff", "usage_limit", summary, remedy, shortest.until);
  }
  if (ceilingUsd === 0) {
    const summary = "What is left of budget.maxUsd is set aside for the runs that are under way.";
    return decision("locked", "locked", summary, "Wait for one to end, or raise automation.budget.maxUsd.");
  }
  const fallback = profileId && profileId !== profileIds[0]
    ? ` ${profileId} is used while ${profileIds[0]} is cooling down.`
    : "";
  return decision("ready", null, `Ready, with ${describeWork(work)}.${fallback}`);
}

export function describeWork({ items, more }: GateFacts["work"]): string {
  return `${more ? "over " : ""}${plural(items.length, "eligible item")}`;
}

function describeHolder({ runId, owner, holder }: LockStatus): [summary: string, remedy: string] {
  const remedy = "Wait for it, or end it with: dev-nexus automation stop";
  if (holder === "orphaned") {
    return [`The launcher of the run ${runId} is gone, but its agent is still working.`, remedy];
  }
  const summary = `The run ${runId}${owner ? ` (owner: ${owner})` : ""} holds the lock.`;
  return [summary, holder === "foreign" ? "Wait until that lock expires." : remedy];
}

export type Gate = GateFacts & GateDecision & { work: EligibleWork };

/** Executor mode works only on the primary component, so no other's items may open the gate. */
async function findWorkForMode(workspace: Workspace, heldComponentIds?: string[]): Promise<EligibleWork> {
  const { automation, primary } = workspace.project;
  const work = await findEligibleWork(workspace, heldComponentIds);
  if (automation.mode !== "run_once") return work;
  const own = <T extends { componentId: string }>(list: T[]) =>
    list.filter(({ componentId }) => componentId === primary.id);
  const items = own(work.items);
  const more = work.more && items.length === automation.selector.limit;
  return { items, components: own(work.components), unreadable: own(work.unreadable), more };
}

const failingComponentIds = (failures?: BaselineFailure[]): string[] | undefined =>
  failures?.map(({ componentId }) => componentId);

/** Loads the current facts and decides. It writes nothing. */
export async function readGate(
  workspace: Workspace,
  options: PreflightOptions & { history?: History } = {},
  baselineFailures?: BaselineFailure[],
): Promise<Gate> {
  const { automation } = workspace.project;
  const now = timestamp(workspace.host);
  // History is read first. If it is unchanged when the run starts, no run has outdated the facts read after it.
  const history = options.history ?? await readHistory(workspace, now);
  const lock = await lockStatusOf(workspace);
  const work = automation.enabled
    ? await findWorkForMode(workspace, failingComponentIds(baselineFailures))
    : { items: [], components: [], more: false, unreadable: [] };
  for (const { componentId, message } of work.unreadable) {
    workspace.host.warn(`The tracker of ${componentId} cannot be read: ${message}`);
  }
  const checks = automation.enabled ? await preflight(workspace, work, options) : [];
  const profileIds = options.bringsAgent ? [] : launchableProfileIds(workspace.host, workspace.project);
  // Unless the selector's limit has left some out, the items are already known.
  const activeRuns = await readActiveRuns(
    workspace,
    failingComponentIds(baselineFailures),
    work.more ? undefined : work.items,
  );
  const facts = { now, automation, lock, history, preflight: checks, work, profileIds, activeRuns, baselineFailures };
  const pendingChanges = await readPendingCount(workspace);
  return { ...facts, pendingChanges, ...decide({ ...facts, pendingChanges }) };
}

/**
 * The gate as a new run gets it. Agents tend to take the first item of their list, so runs that start together each
 * get a different one there, even if it lies beyond the selector's limit.
 */
export function withOwnFirstItem(gate: Gate): Gate {
  const [first] = gate.activeRuns ? unofferedItems(gate.activeRuns) : [];
  if (!first || gate.status !== "ready") return gate;
  const { componentId, ...workItem } = first;
  const components = gate.work.components.map((each) => {
    if (each.componentId !== componentId) return each;
    const workItems = [workItem, ...each.workItems.filter(({ id }) => id !== first.id)];
    return { componentId, workItems: workItems.slice(0, each.workItems.length) };
  });
  const isKept = (item: typeof first) =>
    formatRef(item) !== formatRef(first) &&
    components.some((each) => each.componentId === item.componentId && each.workItems.some(({ id }) => id === item.id));
  return { ...gate, work: { ...gate.work, components, items: [first, ...gate.work.items.filter(isKept)] } };
}

/** Whether the gate is still open for the run `runId`. Call it in the transaction that takes the lock. */
export async function isStillOpen(workspace: Workspace, gate: Gate, runId: string): Promise<boolean> {
  const history = await readHistory(workspace, gate.now);
  const isSame = (a: unknown, b: unknown) => JSON.stringify(a) === JSON.stringify(b);
  const locks = await allRunLocks(workspace.store);
  if (!gate.activeRuns) return isSame(history, gate.history) && locks.length === 0;

  const isLocal = isAllLocal(workspace.project);
  // A transaction cannot query a remote tracker, and a run that has ended since may have finished the items.
  if (!isLocal && !isSame(history.marks, gate.history.marks)) return false;
  const activeRuns = (await readActiveRuns(
    workspace,
    failingComponentIds(gate.baselineFailures),
    isLocal ? undefined : gate.activeRuns.items,
  ))!;
  if (activeRuns.runs.some((each) => each.runId === runId)) {
    const message = `A run with the id ${runId} is under way, and the two would share their files.`;
    throw new NexusError("run_active", message, "Give another run id.");
  }
  // A dead run is closed first, since its agent may have left processes behind.
  if (activeRuns.runs.length < locks.length) return false;
  if (!unofferedItems(activeRuns).some((item) => formatRef(item) === formatRef(gate.work.items[0]))) return false;
  // Counting the pending changes needs Git, so they are counted again if a run may have added one.
  const finishedIn = ({ runs }: ActiveRuns) =>
    runs.filter(({ stage }) => stage === "finished").map(({ runId }) => runId);
  const mayHaveLanded = !isSame([history.marks, finishedIn(activeRuns)], [
    gate.history.marks,
    finishedIn(gate.activeRuns),
  ]);
  if (mayHaveLanded && gate.automation.review.maxPending !== null) return false;
  const { status, profileId, ceilingUsd } = decide({ ...gate, now: timestamp(workspace.host), history, activeRuns });
  return status === "ready" && profileId === gate.profileId && (ceilingUsd ?? 0) >= (gate.ceilingUsd ?? 0);
}
