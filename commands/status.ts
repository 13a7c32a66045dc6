import { projectOverview } from "../lib/automation/overview.ts";
import { defineProjectCommand } from "../lib/command/declaration.ts";
import { describeClaim } from "../lib/command/item-views.ts";
import { gateLines, runTable } from "../lib/command/run-views.ts";
import { formatRef, ITEM_STATUSES } from "../lib/store/records.ts";
import { runAlone } from "./terminal.ts";

const SHOWN_CLAIMS = 10;

const command = defineProjectCommand({
  name: "status",
  summary: "Show the project on one screen",
  example: "",
  writes: false,
  input: {},
  run: projectOverview,
  render: ({ project, components, claims, runs, ...gate }, style) => [
    `${style.bold(project.name)}  ${style.dim(project.projectRoot)}`,
    gateLines(gate, style),
    "",
    style.table(
      ["COMPONENT", "TRACKER", "ELIGIBLE", ...ITEM_STATUSES.map((status) => status.toUpperCase())],
      components.map(({ id, provider, eligibleWorkItemCount, itemCounts }) => [
        id,
        provider ?? "none",
        eligibleWorkItemCount,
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
    runs.length > 0 && ["", runTable(runs, style)],
    gate.status === "ready" && style.next("run"),
    gate.status === "locked" && style.next("automation logs --follow"),
  ],
});

export default command;
if (import.meta.main) await runAlone(command);
