import { currentBrake } from "../../automation/gate/brakes.ts";
import type { Gate } from "../../automation/gate/gate.ts";
import { lockStatusOf } from "../../automation/gate/lock-status.ts";
import { preflight } from "../../automation/gate/preflight.ts";
import type { Workspace } from "../../project/workspace.ts";
import { listBaselineFailures } from "../../store/attention/baseline-failures.ts";
import { lastCycle } from "../../store/runs/cycles.ts";
import { leasesOf } from "../../store/runs/leases.ts";
import { lastLaunchedRun, lastRun } from "../../store/runs/runs.ts";
import type { Check } from "../../system/check.ts";
import { timestamp } from "../../system/host.ts";
import type { Cause, Facts } from "./entry.ts";

// What holds the gate shut. A held lock, a backoff and a lack of work pass by themselves or are no fault.

export async function brakes({ workspace, history: readHistory, changes }: Facts): Promise<Cause[]> {
  const now = timestamp(workspace.host);
  const history = await readHistory();
  const waiting = await changes().then(({ toReview }) => toReview, () => []);
  const pendingCount = waiting.filter(({ state }) => state === "pending").length;
  const brake = currentBrake(workspace.project.automation, history, now, pendingCount);
  if (!brake) return [];
  const { paused, resumedAfterSeq } = history.control;
  // No run starts while a brake holds, so a later run means that it has let go in between.
  const since = paused ? paused.at : (await lastLaunchedRun(workspace.store))?.seq;
  const { summary, remedy } = brake;
  return [{ kind: "brake", occurrence: [brake.kind, since, resumedAfterSeq], summary, remedy }];
}

/** A failed preflight, a lock file that cannot be read, and an agent's usage limit. */
export async function obstacles(facts: Facts): Promise<Cause[]> {
  const { workspace, gate: readGate, bringsAgent, offline } = facts;
  // Nothing else in an offline report needs the gate, whose search for eligible items can take long.
  if (offline && !await mayHaveObstacle(facts)) return [];
  const { store } = workspace;
  const gate = await readGate();
  // A tracker that cannot be read has an entry of its own.
  const failed = gate.preflight.filter(({ status, name }) => status === "failed" && !name.startsWith("workTracking:"));
  const needsProfile = failed.some(isOfProfile) && !bringsAgent && await waitsForProfile(workspace, gate);
  const causes = failed.filter((check) => needsProfile || !isOfProfile(check)).map(({ name, message }): Cause => ({
    kind: "brake",
    occurrence: [name, message],
    summary: `Preflight failed, so no run can start.\n${message}`,
    remedy: "Correct that. To see each check, run: dev-nexus automation status",
  }));
  if (gate.reason === "invalid_lock" || gate.reason === "usage_limit") {
    causes.push({ kind: "brake", occurrence: [gate.summary], summary: gate.summary, remedy: gate.remedy! });
  }
  // A launch shows that the obstacle had gone, unless it was another machine's launch.
  const launch = causes.length > 0 && !leasesOf(store).spanHosts ? (await lastLaunchedRun(store))?.seq : null;
  return causes.map((cause) => ({ ...cause, occurrence: [...cause.occurrence, launch] }));
}

async function mayHaveObstacle({ workspace, history, bringsAgent }: Facts): Promise<boolean> {
  if (!workspace.project.automation.enabled) return false;
  const checks = await preflight(workspace, { items: [], components: [], more: false, unreadable: [] }, {
    bringsAgent,
  });
  return checks.some(({ status }) => status === "failed") || (await history()).cooldowns.length > 0 ||
    (await lockStatusOf(workspace)).status === "invalid";
}

const isOfProfile = ({ name }: Check): boolean => name.startsWith("agentProfile:");

/** Someone who launches with `--command`, or whose agent adopts runs, has no use for a working profile. */
async function waitsForProfile({ store }: Workspace, { work, preflight }: Gate): Promise<boolean> {
  const [launched, run, cycle] = [await lastLaunchedRun(store), await lastRun(store), await lastCycle(store)];
  const refusals = [run?.run, cycle?.cycle].filter((record) =>
    record?.status === "blocked" && (record.finishedAt ?? "") >= (launched?.run.startedAt ?? "")
  );
  const wasRefused = preflight.filter(isOfProfile)
    .some(({ message }) => refusals.some((record) => record?.summary?.includes(message)));
  return wasRefused || (work.items.length > 0 && launched?.run.profileId !== null);
}

export async function baselineFailures({ workspace: { project, store } }: Facts): Promise<Cause[]> {
  const isChecked = (componentId: string) =>
    project.components.some(({ id, verification }) => id === componentId && verification.baseline);
  return (await listBaselineFailures(store)).filter(({ componentId }) => isChecked(componentId))
    .map(({ componentId, host, summary, remedy, since }) => ({
      kind: "baseline_failed",
      occurrence: [host, since],
      summary: host ? `On ${host}: ${summary}` : summary,
      remedy,
      componentId,
    }));
}
