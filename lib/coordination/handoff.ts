import type { Workspace } from "../project/workspace.ts";
import { startReview } from "../publication/start-review.ts";
import { type Comment, formatRef } from "../store/records.ts";
import type { Handoff } from "../store/work/coordination.ts";
import { timestamp } from "../system/host.ts";
import { type GitState, readGitState } from "../worktrees/status/git-state.ts";
import { findSubject, type SubjectAddress, targetOf } from "../worktrees/subject.ts";
import { writeRecord } from "./journal.ts";
import { completeLandedReviews } from "./reviews.ts";

export type HandoffInput =
  & SubjectAddress
  & { workItemId: string; status: Handoff["status"] }
  & Partial<
    Pick<
      Handoff,
      "hostId" | "agentId" | "changedAreas" | "decisions" | "verificationSummary" | "integrationPreference" | "note"
    >
  >;

export interface HandoffResult {
  record: Handoff;
  comment: Comment;
  git: GitState;
  awaitsReview: boolean;
  warnings: string[];
}

/** Records the status of an item's work. Under `review_handoff`, a ready handoff makes the item await review. */
export async function handOff(workspace: Workspace, input: HandoffInput): Promise<HandoffResult> {
  const { host, project } = workspace;
  const subject = await findSubject(workspace, input);
  const { component, located, item } = subject;
  const git = await readGitState(subject.git, await targetOf(workspace, subject.owner));
  const record: Handoff = {
    kind: "dev-nexus.coordination.handoff",
    version: 1,
    createdAt: timestamp(host),
    projectId: project.id,
    projectRoot: project.root,
    componentId: component.id,
    componentName: component.name,
    workItemId: item!.id,
    hostId: input.hostId ?? host.hostname(),
    agentId: input.agentId ?? null,
    status: input.status,
    ...git,
    changedAreas: input.changedAreas ?? [],
    decisions: input.decisions ?? [],
    verificationSummary: input.verificationSummary ?? null,
    integrationPreference: input.integrationPreference ?? null,
    note: input.note ?? null,
  };
  const comment = (await writeRecord(workspace, located, record, {
    Status: record.status,
    Branch: record.branch,
    Commit: record.headCommit,
    Decisions: record.decisions.join("; "),
    Verification: record.verificationSummary,
    Note: record.note,
  }))!;

  const warnings: string[] = [];
  if (record.status === "merged") await completeLandedReviews(workspace);
  if (record.status === "ready" && git.dirty) {
    warnings.push(`${git.repositoryPath} has uncommitted changes, which are no part of this handoff.`);
  }
  let awaitsReview = false;
  if (record.status === "ready" && subject.owner.publication.strategy === "review_handoff") {
    const obstacle = await startReview(workspace, subject, record);
    if (obstacle) warnings.push(`${formatRef(located!.ref)} does not await review: ${obstacle}`);
    awaitsReview = !obstacle;
  }
  return { record, comment, git, awaitsReview, warnings };
}
