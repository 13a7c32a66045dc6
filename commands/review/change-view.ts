import type { Style, Text } from "../../lib/command/output/style.ts";
import type { ShownChange } from "../../lib/review/show.ts";
import { someOf } from "../../lib/system/text/text.ts";
import { describeUsage } from "../automation/shared/usage.ts";
import { describeOpinion, describeProof, describeSize, describeState, reviewerReasons } from "./views.ts";

/** All that is known of a change but its diff. */
export function changeView(shown: ShownChange, style: Style): Text {
  const { change, verification, attempts, feedback, agentSummary, url } = shown;
  const section = (title: string, lines: string[]) => lines.length > 0 && ["", style.dim(title), lines];
  const indented = (text: string) => text.trim().split("\n").map((line) => `  ${line}`);
  return [
    `${style.bold(change.id)}  ${describeState(change, style)}  ${change.title.replace(/\s+/g, " ")}`,
    style.facts({
      Size: describeSize(change, style),
      Commits: `${someOf(change.commits.map((id) => id.slice(0, 10)))}${change.branch ? ` on ${change.branch}` : ""}`,
      Checks: verification.map(({ command, status }) => `${command} ${style.status(status)}`).join(", ") || "none ran",
      Proof: [describeProof(change, style), change.proofSummary].filter(Boolean).join(": "),
      Reviewer: describeOpinion(change, style),
      Cost: describeUsage(change.usage),
      Request: url,
    }, "  "),
    section("Flags", style.table(null, change.flags.map(({ kind, files }) => [style.red(kind), someOf(files)]), "  ")),
    section("Second opinion", reviewerReasons(change).flatMap((reason) => style.wrap(reason, "  "))),
    section(
      "Attempts",
      style.table(null, attempts.map(({ runId, outcome, reason }) => [runId, outcome ?? "under way", reason]), "  "),
    ),
    section(
      "Feedback",
      feedback.flatMap(({ author, text, file, line }) =>
        indented(`${author}${file ? ` on ${file}${line ? `:${line}` : ""}` : ""}: ${text}`)
      ),
    ),
    section("The agent said", agentSummary ? indented(agentSummary) : []),
  ];
}
