import type { Handoff } from "../../store/work/coordination.ts";
import { fold } from "../../system/text/text.ts";
import { msBetween } from "../../system/time.ts";

export interface Merge {
  status: "clean" | "conflict" | "skipped" | "unknown";
  /** Why it is skipped or unknown. */
  reason: string | null;
  /** The commit that was tried, which may be newer than the handoff. */
  headCommit: string | null;
  mergeBase: string | null;
  changedFiles: string[];
  conflictFiles: string[];
  /** Empty unless the branch was rewritten. */
  rangeDiff: string[];
}

export interface PlannedBranch
  extends
    Pick<Handoff, "workItemId" | "status" | "createdAt" | "changedAreas" | "decisions" | "integrationPreference"> {
  /** For a detached checkout, its commit. */
  branch: string;
  stale: boolean;
  merge: Merge;
}

export interface BranchConflict {
  branches: string[];
  conflictFiles: string[];
}

export interface DecisionConflict {
  kind: "changed_area" | "integration_preference";
  changedArea: string | null;
  branches: string[];
  decisions: string[];
}

/** Where branches that are still to land have recorded intentions that differ. */
export function decisionConflictsOf(branches: PlannedBranch[]): DecisionConflict[] {
  const live = branches.filter(({ merge }) => merge.status !== "skipped");
  const areas = live.flatMap((each) =>
    [...new Set(each.changedAreas.length > 0 ? each.changedAreas : each.merge.changedFiles)].map((area) => ({
      area,
      each,
    }))
  );
  return [
    ...[...Map.groupBy(areas, ({ area }) => area)].flatMap(([area, sharing]) =>
      disagreement("changed_area", area, sharing.map(({ each }) => [each.branch, each.decisions]))
    ),
    ...disagreement(
      "integration_preference",
      null,
      live.map(({ branch, integrationPreference }) => [branch, integrationPreference ? [integrationPreference] : []]),
    ),
  ];
}

function disagreement(
  kind: DecisionConflict["kind"],
  changedArea: string | null,
  positions: [branch: string, decisions: string[]][],
): DecisionConflict[] {
  const stated = positions.filter(([, decisions]) => decisions.length > 0);
  const gist = (decisions: string[]) => JSON.stringify([...new Set(decisions.map((each) => fold(each.trim())))].sort());
  if (new Set(stated.map(([, decisions]) => gist(decisions))).size < 2) return [];
  const decisions = [...new Set(stated.flatMap(([, decisions]) => decisions))];
  return [{ kind, changedArea, branches: stated.map(([branch]) => branch), decisions }];
}

/** The ready and clean branches, oldest first, skipping any that conflicts with an earlier one. */
export function mergeOrder(branches: PlannedBranch[], conflicts: BranchConflict[]): PlannedBranch[] {
  const order: PlannedBranch[] = [];
  const ready = branches.filter(({ status, merge }) => status === "ready" && merge.status === "clean");
  for (const next of ready.sort((a, b) => msBetween(b.createdAt, a.createdAt))) {
    const rivals = conflicts.filter(({ branches }) => branches.includes(next.branch)).flatMap(({ branches }) =>
      branches
    );
    if (!order.some(({ branch }) => rivals.includes(branch))) order.push(next);
  }
  return order;
}
