import { Git, isRepository } from "../../git/git.ts";
import { withScratchObjects } from "../../git/trial-merges.ts";
import type { Workspace } from "../../project/workspace.ts";
import { fetchFrom } from "../../publication/remote.ts";
import { tipsOf } from "../../publication/target-tips.ts";
import { NexusError } from "../../system/errors.ts";
import { plural } from "../../system/text/text.ts";
import { findSubject, type Subject, type SubjectAddress, targetOf } from "../../worktrees/subject.ts";
import { readTarget } from "../../worktrees/target.ts";
import { readJournal } from "../journal.ts";
import { analyse } from "./merge-analysis.ts";
import {
  type BranchConflict,
  type DecisionConflict,
  decisionConflictsOf,
  mergeOrder,
  type PlannedBranch,
} from "./merge-order.ts";

export interface IntegrationPlan {
  componentId: string;
  target: { branch: string; ref: string; commit: string };
  fetch: { requested: boolean; allowed: boolean; ran: boolean };
  /** Oldest handoff first. */
  branches: PlannedBranch[];
  branchConflicts: BranchConflict[];
  decisionConflicts: DecisionConflict[];
  suggestedOrder: Pick<PlannedBranch, "branch" | "workItemId">[];
  nextAction: string;
  warnings: string[];
}

/** Works out how the handed-over branches would merge. Only `fetch` changes anything in the repository. */
export async function planIntegration(
  workspace: Workspace,
  input: SubjectAddress & { targetBranch?: string; fetch?: boolean },
): Promise<IntegrationPlan> {
  const { host, project } = workspace;
  const subject = await findSubject(workspace, input);
  const { component, item } = subject;
  const { remote } = subject.owner.publication;
  if (!isRepository(subject.git.folder)) {
    const hint = `Clone it there, or correct the sourceRoot of ${component.id}.`;
    throw new NexusError("not_a_repository", `${subject.git.folder} is no Git repository.`, hint);
  }
  const { handoffs, warnings } = await readJournal(workspace, component, { itemId: item?.id });

  const requested = !!input.fetch;
  const allowed = project.automation.safety.allowHostMutation;
  if (requested && allowed) await fetchFrom(new Git(host, subject.owner.sourceRoot), remote);
  if (requested && !allowed) warnings.push("Nothing was fetched, since automation.safety.allowHostMutation is off.");

  const target = await findTarget(workspace, subject, input.targetBranch);
  const histories = [...Map.groupBy(handoffs, (each) => each.branch ?? each.headCommit)]
    .filter(([name]) => name !== null).map(([, history]) => history).reverse();
  const { merges, branchConflicts } = await withScratchObjects(
    host,
    subject.git,
    (git) => analyse({ git, target: target.commit, remote, hostId: host.hostname() }, histories),
  );
  const branches = histories.map(([latest], index): PlannedBranch => {
    const { workItemId, status, stale, createdAt, changedAreas, decisions, integrationPreference } = latest;
    const told = { status, stale, createdAt, changedAreas, decisions, integrationPreference };
    return { workItemId, branch: latest.branch ?? latest.headCommit!, ...told, merge: merges[index] };
  });
  const decisionConflicts = decisionConflictsOf(branches);
  const order = decisionConflicts.length > 0 ? [] : mergeOrder(branches, branchConflicts);
  const findings = {
    branches,
    branchConflicts,
    decisionConflicts,
    suggestedOrder: order.map(({ branch, workItemId }) => ({ branch, workItemId })),
  };
  return {
    componentId: component.id,
    target,
    fetch: { requested, allowed, ran: requested && allowed },
    ...findings,
    nextAction: nextAction(findings, target.branch),
    warnings,
  };
}

async function findTarget(
  workspace: Workspace,
  { git, owner }: Subject,
  named?: string,
): Promise<IntegrationPlan["target"]> {
  const { remote } = owner.publication;
  const branch = named ?? await targetOf(workspace, owner) ?? "main";
  const [tip] = await tipsOf(git, branch, remote);
  // The policy's target branch may not exist yet, or may be about to catch up with the default branch.
  const commit = !named && (await readTarget(workspace.host, owner))?.commit;
  if (commit && (!tip || !await git.isAncestor(commit, tip.commit))) return { branch, ref: commit, commit };
  if (tip) return { branch, ...tip };
  const hint = "Name an existing target branch, or fetch it.";
  throw new NexusError("unknown_branch", `${git.folder} has no branch ${branch}, here or from ${remote}.`, hint);
}

type Findings = Pick<IntegrationPlan, "branches" | "branchConflicts" | "decisionConflicts" | "suggestedOrder">;

export function hasConflicts({ branches, branchConflicts, decisionConflicts }: Findings): boolean {
  return branchConflicts.length + decisionConflicts.length > 0 ||
    branches.some(({ merge }) => merge.status === "conflict");
}

function nextAction(findings: Findings, target: string): string {
  const { branches, decisionConflicts, suggestedOrder } = findings;
  if (branches.length === 0) return "No handoff names a branch. Record one with: dev-nexus coordination handoff";
  if (decisionConflicts.length > 0) return "Resolve the differing decisions, and record new handoffs.";
  if (suggestedOrder.length > 0) {
    const rest = hasConflicts(findings) ? " Then resolve the conflicts of the others." : "";
    const [{ branch }] = suggestedOrder;
    return `Merge ${plural(suggestedOrder.length, "item")} into ${target}, starting with ${branch}.${rest}`;
  }
  if (hasConflicts(findings)) return "Resolve the conflicts, and record new handoffs.";
  const isMissing = branches.some(({ merge }) => merge.status === "unknown" && !merge.headCommit);
  return isMissing ? "Fetch the missing branches, and plan again." : "No branch is ready to merge.";
}
