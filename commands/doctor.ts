import * as z from "zod";
import { defineCommand } from "../lib/command/declaration.ts";
import { field, projectLocation } from "../lib/command/fields.ts";
import { diagnose } from "../lib/setup/doctor/doctor.ts";
import { findingLines } from "./setup/shared.ts";
import { runAlone } from "./terminal.ts";

/**
 * It exits with 3 if anything is blocked. `--run-checks` cannot tell a check that loads only some of the code from one
 * that tests all of it. An agent program's login is not tested.
 */
const command = defineCommand({
  name: "doctor",
  summary: "Check what a night's work depends on, and give the fix for each fault",
  details:
    "That is Git, the config, the store, trackers, agent programs, our MCP server, and leftover locks and worktrees.",
  example: "",
  writes: false,
  interruptible: true,
  input: {
    ...projectLocation,
    runChecks: field(
      z.boolean().optional(),
      "Also run the checks in a fresh worktree, and test that they look at its code",
    ),
  },
  run: ({ runChecks, ...location }, { host, progress }) =>
    diagnose(host, location, { runChecks, onCommand: (line) => progress.panel([`Running ${line}`]) }),
  render: findingLines,
  failed: ({ status }) => status === "blocked",
});

export default command;
if (import.meta.main) await runAlone(command);
