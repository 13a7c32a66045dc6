// What is known of each program. The gate reads this on every call, so the code that launches one is kept apart.

import type { AgentName } from "./all.ts";
import type { AgentProgram } from "./program.ts";

/** On Linux, Codex sets no variable of its own in a sandbox whose network is on. */
export const CODEX_SANDBOX_MARK = "DEV_NEXUS_CODEX_SANDBOX";

export const AGENT_PROGRAMS: Record<AgentName, AgentProgram> = {
  claude: {
    title: "Claude Code",
    installCommand: "npm install -g @anthropic-ai/claude-code",
    loginCommand: "claude auth login",
    reportsCost: true,
    headlessArguments: ["--print", "-p"],
    eventsArgument: /--output-format[ =](stream-)?json\b/,
    sandboxMarks: ["SANDBOX_RUNTIME"],
    sandboxNeeds: { linux: ["bwrap", "socat"] },
  },
  codex: {
    title: "Codex",
    installCommand: "npm install -g @openai/codex",
    loginCommand: "codex login",
    reportsCost: false,
    headlessArguments: ["exec", "e"],
    eventsArgument: /(^| )--json\b/,
    sandboxMarks: ["CODEX_SANDBOX", "CODEX_SANDBOX_NETWORK_DISABLED", CODEX_SANDBOX_MARK],
  },
  opencode: {
    title: "OpenCode",
    installCommand: "npm install -g opencode-ai",
    loginCommand: "opencode auth login",
    reportsCost: true,
    headlessArguments: ["run"],
    eventsArgument: /--format[ =]json\b/,
  },
  copilot: {
    title: "GitHub Copilot CLI",
    installCommand: "npm install -g @github/copilot",
    loginCommand: "copilot login",
    loginNote: "A token for it belongs in COPILOT_GITHUB_TOKEN, since GH_TOKEN and GITHUB_TOKEN are the tracker's.",
    reportsCost: false,
    headlessArguments: ["--prompt", "-p"],
    // It would take these for its login, unless it has a token of its own.
    withheldVariables: (env) => env.COPILOT_GITHUB_TOKEN?.trim() ? [] : ["GH_TOKEN", "GITHUB_TOKEN"],
  },
};
