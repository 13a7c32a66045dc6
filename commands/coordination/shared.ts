import { field } from "../../lib/command/fields.ts";
import type { Style, Text } from "../../lib/command/output/style.ts";
import { shortName } from "../../lib/store/items/fields.ts";
import { formatRef } from "../../lib/store/records.ts";
import type { Review } from "../../lib/store/work/reviews.ts";
import { nonBlank } from "../../lib/system/text/schema.ts";
import type { GitState } from "../../lib/worktrees/status/git-state.ts";

export const subjectFields = {
  componentId: field(nonBlank.optional(), "The component (default: that of the item or worktree)", {
    flag: "component",
    value: "ID",
  }),
  workItemId: field(nonBlank.optional(), "The work item, as ID or COMPONENT:ID", { flag: "work-item", value: "ID" }),
  currentPath: field(nonBlank.optional(), "The worktree (default: the item's, or the one you are in)", {
    flag: "worktree",
    value: "DIR",
  }),
};

export const authorFields = {
  hostId: field(shortName.optional(), "The machine (default: this one)", { flag: "host", value: "NAME" }),
  agentId: field(shortName.optional(), "Who writes it", { flag: "agent", value: "NAME" }),
};

export function describeGit({ branch, headCommit, baseRef, ahead, behind, dirty, pushed }: GitState): string {
  if (!headCommit) return "no commit";
  return [
    `${branch ?? "detached"} at ${headCommit.slice(0, 8)}`,
    ahead !== null && branch !== baseRef && `${ahead} ahead of ${baseRef} and ${behind} behind`,
    dirty && "uncommitted changes",
    pushed && "pushed",
  ].filter(Boolean).join(", ");
}

export function reviewTable(reviews: Review[], style: Style): Text {
  return reviews.length > 0 && [
    "",
    style.table(
      ["AWAITS REVIEW", "INTO", "BRANCH"],
      reviews.map((review) => [formatRef(review), review.targetBranch, review.branch ?? review.headCommit]),
    ),
  ];
}

/** Shows a result's warnings on standard error too, and returns it. */
export function warnOf<Result extends { warnings: string[] }>(
  host: { warn(text: string): void },
  result: Result,
): Result {
  for (const warning of result.warnings) host.warn(warning);
  return result;
}
