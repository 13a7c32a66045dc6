import * as z from "zod";
import { readGate } from "../../lib/automation/gate/gate.ts";
import { explainLeftOut } from "../../lib/backlog/eligibility.ts";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { formatRef } from "../../lib/store/records.ts";
import { runAlone } from "../terminal.ts";
import { itemTable } from "../work-item/shared.ts";
import { gateLines } from "./shared/gate.ts";

const command = defineProjectCommand({
  name: "automation eligible-work",
  summary: "List the items that an agent may take, most urgent first",
  example: "--explain",
  writes: false,
  input: { explain: field(z.boolean().optional(), "Also say why each other open item is left out") },
  async run(workspace, { explain }) {
    const { id, name, automation: { selector } } = workspace.project;
    const { status, summary, remedy, work } = await readGate(workspace);
    return {
      project: { id, name },
      status,
      summary,
      remedy,
      selector,
      eligibleWorkItemCount: work.items.length,
      more: work.more,
      components: work.components.map(({ componentId, workItems }) => ({
        componentId,
        workItems: workItems.map(({ id, title, status, priority, labels, assignees, milestone, webUrl }) => (
          { id, title, status, priority, labels, assignees, milestone, webUrl }
        )),
      })),
      unreadableTrackers: work.unreadable,
      leftOut: explain ? await explainLeftOut(workspace, work) : undefined,
    };
  },
  render({ components, leftOut, ...gate }, style) {
    const items = components.flatMap(({ componentId, workItems }) =>
      workItems.map((item) => ({ ...item, componentId }))
    );
    const why = leftOut?.map((
      item,
    ) => [formatRef(item), item.reasons.map(({ message }) => message).join("; "), item.title]);
    return [
      gateLines(gate, style),
      items.length > 0 && ["", itemTable(items.sort((a, b) => a.priority - b.priority), style)],
      why && ["", why.length > 0 ? style.table(["LEFT OUT", "WHY", "TITLE"], why) : "No open item is left out."],
      !why && gate.status === "idle" && style.next("automation eligible-work --explain"),
    ];
  },
});

export default command;
if (import.meta.main) await runAlone(command);
