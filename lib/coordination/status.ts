import type { Workspace } from "../project/workspace.ts";
import type { TrackedItem } from "../store/records.ts";
import { type CoordinationRequest, isOpen } from "../store/work/coordination.ts";
import { pendingReviews, type Review } from "../store/work/reviews.ts";
import { type GitState, readGitState } from "../worktrees/status/git-state.ts";
import { findSubject, type SubjectAddress, targetOf } from "../worktrees/subject.ts";
import { type ReadHandoff, readJournal } from "./journal.ts";
import { stillWaiting } from "./waiting.ts";

export interface CoordinationStatus {
  component: { id: string; name: string };
  workItem: TrackedItem | null;
  git: GitState;
  handoffs: { available: boolean; records: ReadHandoff[] };
  requests: { openCount: number; records: CoordinationRequest[] };
  awaitingReview: Review[];
  nextAction: string;
  warnings: string[];
}

export async function coordinationStatus(workspace: Workspace, address: SubjectAddress): Promise<CoordinationStatus> {
  const subject = await findSubject(workspace, address);
  const { component, item } = subject;
  const [git, { handoffs, requests, warnings }, reviews] = await Promise.all([
    targetOf(workspace, subject.owner).then((target) => readGitState(subject.git, target)),
    readJournal(workspace, component, { itemId: item?.id }),
    pendingReviews.list(workspace.store),
  ]);
  const facts = {
    component: { id: component.id, name: component.name },
    workItem: item,
    git,
    handoffs: { available: component.workTracking !== null, records: handoffs },
    requests: { openCount: requests.filter(isOpen).length, records: requests },
    awaitingReview: await stillWaiting(
      workspace,
      reviews.filter(({ componentId, id }) => componentId === component.id && (!item || id === item.id)),
    ),
  };
  return { ...facts, nextAction: nextAction(facts), warnings };
}

function nextAction(
  { git, handoffs, requests, awaitingReview }: Omit<CoordinationStatus, "nextAction" | "warnings">,
): string {
  const open = requests.records.findLast(isOpen);
  const [latest] = handoffs.records;
  const [review] = awaitingReview;
  const here = handoffs.records.find(({ branch }) => branch === git.branch);
  if (open) return `The request ${open.id} waits for an answer.`;
  if (git.dirty) return "Commit the uncommitted changes, then record a handoff.";
  if (!latest) return "Record a handoff when there is work that others should know of.";
  if (here && here.status !== "merged" && here.headCommit !== git.headCommit) {
    return "This branch has moved since its last handoff. Record a new one.";
  }
  if (review) return `Review ${review.branch ?? review.headCommit} and merge it into ${review.targetBranch}.`;
  if (latest.status === "merged") return "The newest handoff is merged. Nothing waits.";
  if (latest.stale) return "The newest handoff is over a day old. Check that it still holds, and record a new one.";
  if (latest.status === "blocked") return `The work on ${latest.workItemId} is blocked. Read its handoff.`;
  return latest.status === "ready" ? "Plan the integration of the ready work." : "Work is under way.";
}
