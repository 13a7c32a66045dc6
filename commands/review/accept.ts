import * as z from "zod";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { acceptChanges } from "../../lib/review/decisions.ts";
import { runAlone } from "../terminal.ts";
import { decisionView, isRefused, ofComponent, optionalChangeIds, shownCommit, withDependents } from "./shared.ts";

const command = defineProjectCommand({
  name: "review accept",
  summary: "Put changes on the default branch, if the result passes the checks",
  details: "Authors and messages are kept. A conflict, a failed check or local edits in the way change nothing.",
  example: "local-1 local-3",
  writes: true,
  destructive: true,
  interruptible: true,
  input: {
    ids: optionalChangeIds,
    all: field(z.boolean().optional(), "Every pending change, unless its item is wont_do or it has a pull request"),
    merged: field(z.boolean().optional(), "You have merged it with edits, so take the original off the work branch"),
    withDependents,
    commit: shownCommit,
    componentId: ofComponent,
  },
  run: (workspace, request, { progress }) =>
    acceptChanges(workspace, { ...request, onCommand: (line) => progress.panel([`Running ${line}`]) }),
  render: decisionView,
  failed: isRefused,
});

export default command;
if (import.meta.main) await runAlone(command);
