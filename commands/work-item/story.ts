import type { Story } from "../../lib/backlog/attempts/story.ts";
import type { Style, Text } from "../../lib/command/output/style.ts";
import type { Attempt } from "../../lib/store/runs/attempts.ts";
import { describeUsage } from "../automation/shared/usage.ts";

/** What `work-item get` shows below the description. */
export function storyView({ attempts, feedback, unlandedWork }: Story, style: Style): Text {
  return [
    unlandedWork.map(({ summary, remedy }) => ["", summary, remedy]),
    attempts.map((attempt, index) => ["", attemptView(attempt, index + 1, style)]),
    feedback.map(({ author, createdAt, file, line, text }) => [
      "",
      style.dim(
        [`Feedback from ${author}`, createdAt, file && `${file}${line ? `:${line}` : ""}`].filter(Boolean).join("  "),
      ),
      text.trimEnd(),
    ]),
  ];
}

function attemptView(attempt: Attempt, number: number, style: Style): Text {
  const { runId, profileId, startedAt, outcome, reason, failedCheck, commitIds, usage, usageShared } = attempt;
  const marks = [
    attempt.charged && "charged",
    attempt.parked && "then parked",
    !attempt.claimed && "without a claim",
  ].filter(Boolean).join(", ");
  const cost = describeUsage(usage);
  return [
    `${style.bold(`Attempt ${number}`)}  ${outcome ?? "under way"}${marks && ` (${marks})`}`,
    style.facts({
      Run: [runId, profileId && `(${profileId})`].filter(Boolean).join(" "),
      Started: startedAt,
      Reason: reason,
      Commits: commitIds.map((id) => id.slice(0, 10)).join(", "),
      Cost: cost && `${cost}${usageShared ? " (an even share of its run)" : ""}`,
      "Of that, review": describeUsage(attempt.reviewerUsage ?? null),
      "Failed check": failedCheck?.command,
    }),
    !!failedCheck?.output && failedCheck.output.split("\n").map((line) => style.dim(`  │ ${line}`)),
  ];
}
