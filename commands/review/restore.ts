import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { restoreChanges } from "../../lib/review/decisions.ts";
import { runAlone } from "../terminal.ts";
import { changeIds, decisionView, isRefused, ofComponent, withDependents } from "./shared.ts";

const command = defineProjectCommand({
  name: "review restore",
  summary: "Bring rejected changes back, to wait for review again",
  example: "local-2",
  writes: true,
  interruptible: true,
  input: { ids: changeIds, withDependents, componentId: ofComponent },
  run: (workspace, request, { progress }) =>
    restoreChanges(workspace, { ...request, onCommand: (line) => progress.panel([`Running ${line}`]) }),
  render: decisionView,
  failed: isRefused,
});

export default command;
if (import.meta.main) await runAlone(command);
