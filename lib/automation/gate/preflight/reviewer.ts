import type { Workspace } from "../../../project/workspace.ts";
import { type Check, failed, passed } from "../../../system/check.ts";
import { budgetChecks } from "./agent.ts";

/** The reviewer is needed in every mode, and whoever brings the agent. */
export async function reviewerChecks(workspace: Workspace): Promise<Check[]> {
  const { host, project } = workspace;
  if (project.automation.review.reviewerProfileId === null) return [];
  const { reportedByReviewer, reviewerOf } = await import("../../../agents/reviewers/profile.ts");
  const reviewer = reviewerOf(host, project);
  if ("obstacle" in reviewer) return [failed("reviewer", reviewer.obstacle)];
  const { id } = reviewer.profile;
  return [
    passed("reviewer", `The profile ${id} can review.`),
    ...budgetChecks(workspace, `reviewer:${id}`, `The reviewer ${id}`, reportedByReviewer(reviewer.profile)),
  ];
}
