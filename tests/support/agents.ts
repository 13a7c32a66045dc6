import { shellLine } from "../../lib/system/processes/shell.ts";
import { listProcesses } from "../../lib/system/processes/table.ts";
import { until } from "./sandbox.ts";

/** A shell line that writes an agent's result. */
export function reports(result = {}) {
  const text = JSON.stringify({ status: "completed", summary: "all done", ...result });
  return `printf %s ${shellLine([text], "linux")} > "$DEV_NEXUS_AGENT_RESULT_FILE"`;
}

/** An `automation` block that launches `command`, with a backoff too short to notice. */
export function launching(command, { agent = {}, ...more } = {}) {
  return {
    automation: {
      mode: "agent_launch",
      backoff: { baseDelayMs: 1, maxDelayMs: 1 },
      agent: { command, ...agent },
      ...more,
    },
  };
}

/** The process id that an agent wrote to `file` with `echo $$ > file`, once it has. */
export function pidIn(box, file) {
  return until(() => box.exists(file) && Number(box.read(file)), `a process id in ${file}`);
}

export async function isAlive(box, pid) {
  return (await listProcesses(box.host(), { pid })).length > 0;
}

/** Holds an agent until the test makes the file `go` in the project. The limit only keeps a broken test from hanging. */
export const UNTIL_GO =
  'n=0; until [ -e "$DEV_NEXUS_PROJECT_ROOT/go" ] || [ $((n += 1)) -gt 2400 ]; do sleep 0.05; done';

/** Ends an adopted run as completed. */
export function recordCompleted(box, runId, ...flags) {
  const result = ["--status", "completed", "--summary", "Done", ...flags];
  return box.ok("automation", "current-agent", "record", "--run-id", runId, ...result);
}
