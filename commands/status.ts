import { defineProjectCommand } from "../lib/command/declaration.ts";
import type { Style, Text } from "../lib/command/output/style.ts";
import { type Overview, projectOverview } from "../lib/reports/overview.ts";
import { formatRef, ITEM_STATUSES } from "../lib/store/records.ts";
import { THIS_PLATFORM } from "../lib/system/platform.ts";
import { shellLine } from "../lib/system/processes/shell.ts";
import { plural } from "../lib/system/text/text.ts";
import { attentionLines, withoutRepeats } from "./automation/shared/attention.ts";
import { toReviewLines } from "./automation/shared/to-review.ts";
import { gateLines } from "./automation/shared/gate.ts";
import { briefRunTable, localTime } from "./automation/shared/views.ts";
import { reviewTable } from "./coordination/shared.ts";
import { runAlone } from "./terminal.ts";
import { describeClaim } from "./work-item/shared.ts";

const SHOWN_CLAIMS = 10;

const command = defineProjectCommand({
  name: "status",
  summary: "Show what needs you, what is to review, and the rest of the project",
  example: "",
  writes: false,
  input: {},
  run: projectOverview,
  render: (
    { project, components, claims, attention, toReview, awaitingReview, unmergedWork, host, liveRuns, runs, ...gate },
    style,
  ) => [
    `${style.bold(project.name)}  ${style.dim(project.projectRoot)}`,
    attentionLines(attention, style),
    toReviewLines(toReview, style),
    reviewTable(awaitingReview, style),
    "",
    gateLines(withoutRepeats(gate, attention), style),
    "",
    style.table(
      ["COMPONENT", "TRACKER", "ELIGIBLE", ...ITEM_STATUSES.map((status) => status.toUpperCase())],
      components.map(({ id, provider, eligibleWorkItemCount, itemCounts }) => [
        id,
        provider ?? "none",
        eligibleWorkItemCount ?? style.red("unreadable"),
        ...ITEM_STATUSES.map((status) => itemCounts?.[status] ?? "-"),
      ]),
    ),
    claims.length > 0 && [
      "",
      style.table(
        ["CLAIMED", "BY", "TITLE"],
        claims.slice(0, SHOWN_CLAIMS).map((claim) => [formatRef(claim), describeClaim(claim), claim.title]),
      ),
      claims.length > SHOWN_CLAIMS && `and ${claims.length - SHOWN_CLAIMS} more`,
    ],
    unmergedWork.length > 0 && [
      "",
      style.table(
        ["TO MERGE", "HOLDS", "ON", "INTO"],
        unmergedWork.map((
          each,
        ) => [each.componentId, plural(each.commitCount, "commit"), each.branch, each.defaultBranch]),
      ),
      // A plain merge would bring in what the user has already turned down.
      !attention.some(({ kind }) => kind === "unwanted_change") && unmergedWork.map((each) => mergeSteps(each, style)),
    ],
    // A single run in this checkout is already named in the gate's summary.
    (liveRuns.length > 1 || liveRuns.some(({ isLocal }) => !isLocal)) && [
      "",
      style.table(
        ["UNDER WAY", "HOST", "SINCE", "STATE"],
        liveRuns.map((run) => [run.runId, run.host, localTime(run.startedAt), run.state]),
      ),
    ],
    runs.length > 0 && ["", briefRunTable(runs, style, host)],
    nextSteps(gate.status, toReview.length > 0, components.some(({ itemCounts }) => itemCounts?.todo), style),
  ],
});

function mergeSteps({ sourceRoot, branch, defaultBranch }: Overview["unmergedWork"][number], style: Style): Text {
  const git = (...words: string[]) => style.cyan(shellLine(["git", "-C", sourceRoot, ...words], THIS_PLATFORM));
  return style.facts({
    Review: git("diff", `${defaultBranch}...${branch}`),
    [`Then, on ${defaultBranch}`]: git("merge", branch),
  }, "  ");
}

function nextSteps(status: Overview["status"], hasChanges: boolean, hasTodo: boolean, style: Style): Text {
  const commands = [
    hasChanges && "review",
    status === "idle" && !hasChanges && (hasTodo ? "automation eligible-work --explain" : 'add "Your next task"'),
    status === "ready" && "run",
    status === "locked" && "automation logs --follow",
  ].filter((command) => typeof command === "string");
  return commands.length > 0 && style.next(...commands);
}

export default command;
if (import.meta.main) await runAlone(command);
