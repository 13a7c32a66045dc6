import { defineCommand } from "../../lib/command/declaration.ts";
import { field, projectLocation } from "../../lib/command/fields.ts";
import { findProject } from "../../lib/project/discovery.ts";
import { flowOf, stepIdOf } from "../../lib/setup/guide/flows.ts";
import { recordStep, stepStatus } from "../../lib/setup/guide/progress.ts";
import { LIMITS } from "../../lib/system/limits.ts";
import { nonBlank } from "../../lib/system/text/schema.ts";
import { runAlone } from "../terminal.ts";
import { flowId, stepId } from "./shared.ts";

const command = defineCommand({
  name: "setup record",
  summary: "Note how a step of a setup went on this machine",
  example: "join-existing-project open-agent-project-session --status completed",
  writes: true,
  input: {
    ...projectLocation,
    flowId,
    stepId,
    status: field(stepStatus, "How it went"),
    note: field(nonBlank.max(LIMITS.noteCharacters).optional(), "A note"),
  },
  async run({ flowId, stepId, status, note, ...location }, { host }) {
    const flow = flowOf(flowId);
    const step = { stepId: stepIdOf(flow, stepId), status };
    return { flowId, ...step, ...await recordStep(host, await findProject(host, location), { flow, ...step, note }) };
  },
  render: (
    { flowId, stepId, status },
    style,
  ) => [`Recorded ${stepId} as ${style.status(status)}.`, style.next(`setup check ${flowId}`)],
});

export default command;
if (import.meta.main) await runAlone(command);
