import * as z from "zod";
import { locate } from "../../lib/backlog/item-address.ts";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { findRuns } from "../../lib/reports/find-runs.ts";
import { RUN_OUTCOMES } from "../../lib/store/records.ts";
import { choice, nonBlank, positiveInteger } from "../../lib/system/text/schema.ts";
import { runAlone } from "../terminal.ts";
import { runDetails, runTable } from "./shared/views.ts";

const time = z.string().regex(/^\d{4}-\d\d-\d\d/, { error: "must be a time such as 2026-01-31T09:00", abort: true })
  .refine((text) => !isNaN(Date.parse(text)), "must be a time that exists");
const instant = (text?: string) => text && new Date(text).toISOString();

const command = defineProjectCommand({
  name: "automation find-runs",
  summary: "Search all runs by id, outcome, verdict, item or time, newest first",
  example: "--verdict contradicted",
  writes: false,
  input: {
    runId: field(nonBlank.optional(), "With this id", { value: "ID" }),
    status: field(choice(["started", ...RUN_OUTCOMES]).optional(), "With this outcome"),
    verdict: field(choice(["confirmed", "unconfirmed", "contradicted"]).optional(), "With this verdict on its report"),
    workItemId: field(nonBlank.optional(), "That changed the status of this item, as ID or COMPONENT:ID", {
      flag: "work-item",
      value: "ID",
    }),
    since: field(time.optional(), "Started at or after this time", { value: "TIME" }),
    until: field(time.optional(), "Started before this time", { value: "TIME" }),
    limit: field(positiveInteger.max(10_000).default(20), "How many"),
  },
  async run(workspace, { runId, workItemId, since, until, limit, ...filter }) {
    const workItem = workItemId ? (await locate(workspace, { id: workItemId })).ref : undefined;
    return findRuns(workspace, { ...filter, id: runId, workItem, since: instant(since), until: instant(until) }, limit);
  },
  render: ({ runs, more }, style) =>
    runs.length === 0 ? "No run matches." : [
      runs.length === 1 ? runDetails(runs[0], style) : runTable(runs, style),
      more && style.dim("There are more. See them with --limit."),
    ],
});

export default command;
if (import.meta.main) await runAlone(command);
