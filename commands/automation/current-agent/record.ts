import * as z from "zod";
import { recordAdopted } from "../../../lib/automation/modes/adoption.ts";
import { defineProjectCommand } from "../../../lib/command/declaration.ts";
import { field } from "../../../lib/command/fields.ts";
import { commentBody } from "../../../lib/store/items/fields.ts";
import { RUN_OUTCOMES } from "../../../lib/store/records.ts";
import { choice, nonBlank } from "../../../lib/system/text/schema.ts";
import { runAlone } from "../../terminal.ts";
import { reportInput } from "../shared/input.ts";
import { isFailure, runDetails } from "../shared/views.ts";

const command = defineProjectCommand({
  name: "automation current-agent record",
  summary: "End an adopted run with its result",
  details: "Recording it a second time changes nothing.",
  example: '--run-id afternoon --status completed --summary "Tabs are accepted" --commit 3f9c2ab',
  writes: true,
  interruptible: true,
  input: {
    runId: field(nonBlank, "The adopted run", { value: "ID" }),
    result: z.object({
      status: field(choice(RUN_OUTCOMES), "How it ended"),
      summary: field(commentBody, "What was done"),
      ...reportInput,
      error: field(nonBlank.nullish(), "What went wrong"),
    }),
  },
  run: (workspace, { runId, result }) => recordAdopted(workspace, runId, result),
  render: (
    { run, alreadyRecorded },
    style,
  ) => [alreadyRecorded && "This run was recorded before, and stays as it is.", runDetails(run, style)],
  failed: (result) => isFailure(result),
});

export default command;
if (import.meta.main) await runAlone(command);
