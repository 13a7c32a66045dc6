import type { GateDecision } from "../automation/gate/gate.ts";
import { type Claim, publicPartOf, readClaims } from "../backlog/claims/snapshot.ts";
import { findAcross } from "../backlog/item-address.ts";
import type { Waiting } from "../coordination/waiting.ts";
import type { Workspace } from "../project/workspace.ts";
import type { Change } from "../review/changes.ts";
import { countItemsByStatus } from "../store/items/items.ts";
import { formatRef, ITEM_STATUSES, type ItemRef, type ItemStatus, type Run } from "../store/records.ts";
import { localComponentIds } from "../trackers/local.ts";
import { type UnmergedWork, unmergedWork } from "../worktrees/status/unmerged-work.ts";
import type { AttentionEntry } from "./attention/entry.ts";
import { factsOf, readAttention, readToReview } from "./attention/list.ts";
import { type ActiveRunView, latestRuns, liveRuns } from "./history.ts";

export interface Overview extends Waiting, Pick<GateDecision, "status" | "reason" | "summary" | "remedy" | "brake"> {
  project: { id: string; name: string; projectRoot: string };
  components: {
    id: string;
    provider: string | null;
    /** Null if its tracker cannot be read. */
    eligibleWorkItemCount: number | null;
    /** Null where counting would mean reading a whole remote backlog. */
    itemCounts: Record<ItemStatus, number> | null;
  }[];
  claims: (ItemRef & Claim & { title: string | null })[];
  attention: AttentionEntry[];
  toReview: Change[];
  unmergedWork: UnmergedWork[];
  /** The name of this machine. */
  host: string;
  liveRuns: ActiveRunView[];
  /** The newest, oldest first. */
  runs: Run[];
}

const SHOWN_RUNS = 5;

export async function projectOverview(workspace: Workspace): Promise<Overview> {
  const { host, project, store } = workspace;
  const facts = factsOf(workspace);
  // The gate is read while Git reads the changes.
  const [toReview, gate] = await Promise.all([readToReview(facts), facts.gate()]);
  const { status, reason, summary, remedy, brake, work } = gate;
  const { openRequests, awaitingReview } = await facts.waiting();
  const local = localComponentIds(project);
  const snapshot = await readClaims(workspace);
  const counts = await countItemsByStatus(store);
  const claimed = await findAcross(
    workspace,
    [...snapshot.live, ...snapshot.lapsed].filter(({ componentId }) => local.includes(componentId)),
  );
  for (const component of new Set(counts.map(({ component }) => component))) {
    if (!local.includes(component)) {
      host.warn(`The store has items for ${component}, which is no component with a local tracker.`);
    }
  }

  function itemCounts(componentId: string): Record<ItemStatus, number> {
    const byStatus = Object.fromEntries(ITEM_STATUSES.map((status) => [status, 0])) as Record<ItemStatus, number>;
    for (const { component, status, count } of counts) if (component === componentId) byStatus[status] = count;
    for (const claim of snapshot.lapsed) {
      if (claim.componentId !== componentId || claimed.get(formatRef(claim))?.status !== "in_progress") continue;
      byStatus.in_progress--;
      byStatus[claim.formerStatus]++;
    }
    return byStatus;
  }

  return {
    project: { id: project.id, name: project.name, projectRoot: project.root },
    status,
    reason,
    summary,
    remedy,
    brake,
    components: project.components.map(({ id, workTracking }) => ({
      id,
      provider: workTracking?.provider ?? null,
      eligibleWorkItemCount: work.unreadable.some(({ componentId }) => componentId === id)
        ? null
        : work.items.filter(({ componentId }) => componentId === id).length,
      itemCounts: local.includes(id) ? itemCounts(id) : null,
    })),
    claims: snapshot.live.map((claim) => ({
      componentId: claim.componentId,
      id: claim.id,
      title: claimed.get(formatRef(claim))?.title ?? null,
      ...publicPartOf(claim),
    })),
    attention: await readAttention(facts),
    toReview,
    openRequests,
    awaitingReview,
    unmergedWork: await facts.changes().then(({ branches }) => unmergedWork(branches), () => []),
    host: host.hostname(),
    liveRuns: await liveRuns(workspace),
    runs: await latestRuns(workspace, SHOWN_RUNS),
  };
}
