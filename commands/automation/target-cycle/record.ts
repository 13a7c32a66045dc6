import * as z from "zod";
import { recordCycle } from "../../../lib/automation/run/cycles.ts";
import { defineProjectCommand } from "../../../lib/command/declaration.ts";
import { field } from "../../../lib/command/fields.ts";
import { commentBody, shortName } from "../../../lib/store/items/fields.ts";
import { CYCLE_ITEM_STATUSES, CYCLE_STATUSES } from "../../../lib/store/records.ts";
import { LIMITS } from "../../../lib/system/limits.ts";
import { choice, nonBlank } from "../../../lib/system/text/schema.ts";
import { runAlone } from "../../terminal.ts";

const note = nonBlank.max(LIMITS.noteCharacters);
const notOnCommandLine = (help: string) => field(shortName.nullish(), help, { flag: false });

const workItem = z.strictObject({
  id: field(shortName, "An item of this cycle, as ID or COMPONENT:ID", { flag: "work-item", value: "ID" }),
  cycleStatus: field(choice(CYCLE_ITEM_STATUSES).nullish(), "The preceding item's status (default: selected)", {
    flag: "work-item-status",
  }),
  agentProfileId: field(shortName.nullish(), "The profile that works on it", {
    flag: "work-item-agent-profile",
    value: "ID",
  }),
  notes: field(note.nullish(), "A note on it", { flag: "work-item-note" }),
  componentId: notOnCommandLine("Its component"),
  title: notOnCommandLine("Its title"),
  status: notOnCommandLine("Its status in the tracker"),
});

const command = defineProjectCommand({
  name: "automation target-cycle record",
  summary: "Record a coordinator's cycle: what it chose, and how that went",
  details: "It always appends, even for a cycle id that is known.",
  example: "--status completed --work-item local-1 --work-item-status completed --eligible-work-items 2",
  writes: true,
  input: {
    status: field(choice(CYCLE_STATUSES), "The cycle's status"),
    cycleId: field(shortName.optional(), "Its id (default: a new one)", { value: "ID" }),
    runId: field(shortName.optional(), "Its run (default: the one you are in)", { value: "ID" }),
    summary: field(commentBody.optional(), "What happened"),
    eligibleWorkItemCount: field(z.int().min(0).optional(), "How many items are still eligible", {
      flag: "eligible-work-items",
    }),
    workItems: field(z.array(workItem).default([]), "The cycle's items"),
    blockers: field(z.array(commentBody).optional(), "What blocks the work", { flag: "blocker" }),
    notes: field(z.array(note).optional(), "Notes for the report", { flag: "note" }),
  },
  async run(workspace, { cycleId: id, workItems, ...fields }, { audience }) {
    // As in DevNexus 0.1, only the command line has a default for this.
    const cycleStatus = audience === "model" ? null : "selected" as const;
    return {
      record: await recordCycle(workspace, {
        id,
        ...fields,
        workItems: workItems.map((item) => ({ cycleStatus, ...item })),
      }),
    };
  },
  render: ({ record }, style) => `Recorded ${style.bold(record.id)} as ${style.status(record.status)}.`,
});

export default command;
if (import.meta.main) await runAlone(command);
