import type { Host } from "../../system/host.ts";

export interface ServerCommand {
  command: string;
  args: string[];
}

export const TOOL_SETS = ["all", "core"] as const;
export type ToolSet = typeof TOOL_SETS[number];

/** A merge runs the project's tests, which may take as long as the run itself. */
export const DEFAULT_TOOL_TIMEOUT_MS = 2 * 3_600_000;

/** What the server reads from its environment. Codex passes on only the variables that are named to it. */
export const SERVER_VARIABLES: readonly string[] = [
  ...["PROJECT_ROOT", "RUN_ID", "RUN_FENCE", "HOME", "DATABASE_URL", "HTTP_TIMEOUT_MS", "HTTP_RETRY_MS"].map((name) =>
    `DEV_NEXUS_${name}`
  ),
  ...["PGPORT", "PGUSER", "PGPASSWORD", "PGDATABASE", "PGSSLMODE", "PGSSLROOTCERT", "PGSSLCERT", "PGSSLKEY"],
  ...["PGCHANNELBINDING", "PGOPTIONS"],
  ...["GITHUB_TOKEN", "GH_TOKEN", "GH_ENTERPRISE_TOKEN", "GITHUB_ENTERPRISE_TOKEN", "GH_HOST", "GH_CONFIG_DIR"],
  ...["GITLAB_TOKEN", "GL_TOKEN", "GITLAB_ACCESS_TOKEN", "GITLAB_HOST"],
  ...["JIRA_TOKEN", "JIRA_EMAIL", "JIRA_API_TOKEN", "JIRA_HOST", "ATLASSIAN_EMAIL", "ATLASSIAN_API_TOKEN"],
  ...["SSH_AUTH_SOCK", "XDG_CONFIG_HOME", "HTTPS_PROXY", "NO_PROXY", "DENO_CERT", "DENO_DIR"],
];

/**
 * Starts this very program as the MCP server, whatever is on PATH. It holds this machine's paths. The core tools are
 * for a launched agent, whose prompt expects their compact form.
 */
export function mcpServerCommand(host: Host, tools: ToolSet = "all"): ServerCommand {
  const [command, ...args] = host.selfCommand();
  return { command, args: [...args, "mcp-stdio", ...tools === "all" ? [] : ["--tools", tools, "--compact"]] };
}
