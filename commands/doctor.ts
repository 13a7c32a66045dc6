import { defineCommand } from "../lib/command/declaration.ts";
import { projectLocation } from "../lib/command/fields.ts";
import { findingLines } from "../lib/command/setup-views.ts";
import { diagnose } from "../lib/setup/doctor.ts";
import { runAlone } from "./terminal.ts";

const command = defineCommand({
  name: "doctor",
  summary: "Check all that a night's work depends on, and give the fix for each fault",
  details:
    "That is Git, the config, the store, trackers, agent programs, our MCP server, and leftover locks and worktrees.",
  example: "",
  writes: false,
  input: projectLocation,
  run: (location, { host }) => diagnose(host, location),
  render: findingLines,
  failed: ({ status }) => status === "blocked",
});

export default command;
if (import.meta.main) await runAlone(command);
