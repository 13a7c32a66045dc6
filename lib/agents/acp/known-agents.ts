import type { Profile } from "../../project/schemas/profiles.ts";
import { AGENT_PROGRAMS } from "../programs/facts.ts";
import { OPENCODE_LOG_ARGUMENTS, readOpenCodeLog } from "../programs/opencode-log.ts";
import type { AgentProgram, Invocation, LaunchRequest, Reading } from "../programs/program.ts";

/** What the protocol does not say about an agent that we have tested. Any other agent works without an entry. */
export interface KnownAgent extends Pick<AgentProgram, "title" | "installCommand" | "loginCommand" | "reportsCost"> {
  /** The name of its program or package. */
  name: RegExp;
  /** Its token counts cover the whole turn. The protocol leaves that open, and OpenCode's cover only the last request. */
  countsWholeTurn: boolean;
  /** It expands `$NAME` in the values of an MCP server's variables. */
  expandsVariables?: boolean;
  /** What is added to the profile's own command line. */
  additions(request: LaunchRequest): Pick<Invocation, "args" | "env">;
  /** The protocol has no message for a wait on a rate limit, but the agent's log may. */
  logLine?(line: string): Reading | undefined;
}

export const GEMINI: KnownAgent = {
  name: /^gemini(-cli)?$/,
  title: "Gemini CLI",
  installCommand: "npm install -g @google/gemini-cli",
  loginCommand: "gemini",
  reportsCost: false,
  countsWholeTurn: true,
  expandsVariables: true,
  additions: ({ writableFolders }) => ({
    // Its file tools refuse any other folder without asking.
    args: writableFolders.flatMap((folder) => ["--include-directories", folder]),
    // In a folder that it does not trust, it silently drops our server. This trust is not saved.
    env: { GEMINI_CLI_TRUST_WORKSPACE: "true" },
  }),
};

const OPENCODE: KnownAgent = {
  name: /^opencode(-ai)?$/,
  title: AGENT_PROGRAMS.opencode.title,
  installCommand: AGENT_PROGRAMS.opencode.installCommand,
  loginCommand: AGENT_PROGRAMS.opencode.loginCommand,
  reportsCost: true,
  countsWholeTurn: false,
  additions: ({ profile, server }) => ({
    args: profile.args.some((arg) => /^--(print-logs|log-level)/.test(arg)) ? [] : OPENCODE_LOG_ARGUMENTS,
    // The protocol cannot give a server a timeout, and a merge runs the project's tests.
    env: { OPENCODE_CONFIG_CONTENT: JSON.stringify({ experimental: { mcp_timeout: server.toolTimeoutMs } }) },
  }),
  logLine: readOpenCodeLog,
};

const PACKAGE_RUNNERS = /^(npx|pnpx|bunx|uvx|node)$/;

/** The name of the program that a command line starts, also through a runner such as npx. */
export function programNameOf(words: string[]): string {
  const names = words.filter((word) => !word.startsWith("-"))
    .map((word) => word.split(/[/\\]/).at(-1)!.replace(/(?<=.)@.*$|\.(exe|cmd|[cm]?js)$/i, ""));
  return names.find((name) => !PACKAGE_RUNNERS.test(name)) ?? names[0] ?? "";
}

export function knownAgentOf(words: string[]): KnownAgent | undefined {
  return [GEMINI, OPENCODE].find(({ name }) => name.test(programNameOf(words)));
}

export function acpProgramOf({ command, args }: Profile): AgentProgram {
  const words = [command ?? "", ...args];
  const known = knownAgentOf(words);
  return {
    title: known?.title ?? programNameOf(words),
    installCommand: known?.installCommand,
    loginCommand: known?.loginCommand,
    reportsCost: known?.reportsCost ?? false,
    lacksTokenCounts: !known?.countsWholeTurn,
    headlessArguments: [],
  };
}
