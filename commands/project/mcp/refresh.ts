import * as z from "zod";
import { defineProjectCommand } from "../../../lib/command/declaration.ts";
import { field } from "../../../lib/command/fields.ts";
import { refreshMcpEverywhere } from "../../../lib/setup/scaffold/agent-files.ts";
import { nonBlank } from "../../../lib/system/text/schema.ts";
import { plural } from "../../../lib/system/text/text.ts";
import { runAlone } from "../../terminal.ts";

/**
 * The files are `.codex/config.toml` for Codex, `.mcp.json` for Claude Code and Copilot, and `opencode.json` for
 * OpenCode. Codex reads its file only in a trusted project, and gives the server only the variables in `env_vars`, so
 * add any that your token or checks need.
 *
 * The entry starts `dev-nexus`. If that is not on PATH and the file is hidden from Git, it has the full path of this
 * program, so refresh again after moving it.
 *
 * A file is not written if its `configStatus` is `tracked`, `manual`, `unsupported` or `failed`. The last two give exit
 * code 3, and `capabilityGaps` has the cause and the next step.
 */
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
