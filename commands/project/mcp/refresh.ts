import * as z from "zod";
import { defineProjectCommand } from "../../../lib/command/declaration.ts";
import { field } from "../../../lib/command/fields.ts";
import { refreshMcpEverywhere } from "../../../lib/setup/scaffold/agent-files.ts";
import { nonBlank } from "../../../lib/system/text/schema.ts";
import { plural } from "../../../lib/system/text/text.ts";
import { runAlone } from "../../terminal.ts";

const command = defineProjectCommand({
  name: "project mcp refresh",
  summary: "Tell agent programs of the MCP server, in the project and its worktrees",
  details: "Everything else in their files stays as it is. In a worktree, a file that Git tracks is left alone.",
  example: "--agent claude --agent codex",
  writes: true,
  input: {
    agents: field(
      z.array(nonBlank).optional(),
      "codex, claude, opencode or copilot (default: mcp.agentTargets, else codex)",
      {
        flag: "agent",
        value: "NAME",
      },
    ),
  },
  run: (workspace, { agents }) => refreshMcpEverywhere(workspace, agents),
  render({ agentTargets, capabilityGaps, worktrees }, style) {
    if (agentTargets.length === 0) return "No MCP target is enabled. Name one with --agent, or see mcp in the config.";
    return [
      style.table(
        ["AGENT", "STATUS", "FILE"],
        agentTargets.map(({ agent, configStatus, changed, configPath }) => [
          agent,
          style.status(configStatus !== "materialized" ? configStatus : changed ? "written" : "current"),
          configPath,
        ]),
      ),
      worktrees.length > 0 && `Also refreshed ${plural(worktrees.length, "worktree")}.`,
      capabilityGaps.map(({ agent, severity, summary, nextAction }) => [
        "",
        `${style.status(severity)}: ${agent}: ${summary}`,
        nextAction,
      ]),
      agentTargets.some(({ changed }) => changed) &&
      ["", agentTargets.filter(({ changed }) => changed).map(({ activationNotes }) => activationNotes)],
    ];
  },
  failed: ({ capabilityGaps }) => capabilityGaps.some(({ severity }) => severity === "blocked"),
});

export default command;
if (import.meta.main) await runAlone(command);
