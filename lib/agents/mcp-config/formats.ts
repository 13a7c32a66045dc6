import { NexusError } from "../../system/errors.ts";
import { applyJsonEdits, isRecord, parseJson } from "../../system/text/json.ts";
import { tomlKey, type TomlValue, tomlValue } from "../../system/text/toml-text.ts";
import { DEFAULT_TOOL_TIMEOUT_MS, SERVER_VARIABLES, type ServerCommand } from "./command.ts";

type Entry = Record<string, TomlValue>;

/** How an agent program's config file declares an MCP server. */
export interface McpFormat {
  configPath: string;
  configFormat: "toml" | "json";
  configSchema: string;
  /** The top-level key under which servers are listed by name. */
  serversKey: string;
  /** `ours` is always set. `defaults` is added where it is missing, and is otherwise the user's. */
  entry(server: ServerCommand, approvalMode?: string): { ours: Entry; defaults?: Entry };
  fileDefaults?: Entry;
  activationNotes: string[];
  trustSemantics: string;
}

export const MCP_FORMATS = new Map<string, McpFormat>([
  ["codex", {
    configPath: ".codex/config.toml",
    configFormat: "toml",
    configSchema: "codex.mcp_servers",
    serversKey: "mcp_servers",
    entry: (server, approvalMode) => ({
      ours: { ...server, ...approvalMode && { default_tools_approval_mode: approvalMode } },
      defaults: { env_vars: SERVER_VARIABLES, tool_timeout_sec: DEFAULT_TOOL_TIMEOUT_MS / 1000 },
    }),
    activationNotes: ["Start Codex in this folder, and trust the project when it asks."],
    trustSemantics: "Codex reads this file only in a project that you have trusted.",
  }],
  ["claude", {
    configPath: ".mcp.json",
    configFormat: "json",
    configSchema: "claude.mcpServers",
    serversKey: "mcpServers",
    entry: (server) => ({ ours: { ...server } }),
    activationNotes: ["Start Claude Code in this folder, and approve the server when it asks."],
    trustSemantics: "Claude Code asks once before it starts a project's server; with -p it does not ask.",
  }],
  ["opencode", {
    configPath: "opencode.json",
    configFormat: "json",
    configSchema: "opencode.mcp.local",
    serversKey: "mcp",
    entry: ({ command, args }) => ({
      ours: { type: "local", command: [command, ...args] },
      defaults: { enabled: true },
    }),
    // OpenCode would otherwise rewrite the file to add it.
    fileDefaults: { $schema: "https://opencode.ai/config.json" },
    activationNotes: ["Start OpenCode in this folder. `opencode mcp list` shows the connection."],
    trustSemantics: "OpenCode starts a project's servers without asking.",
  }],
  ["copilot", {
    // It also knows .github/mcp.json, but ignores that wherever this file exists.
    configPath: ".mcp.json",
    configFormat: "json",
    configSchema: "copilot.mcpServers",
    serversKey: "mcpServers",
    entry: (server) => ({ ours: { ...server }, defaults: { timeout: DEFAULT_TOOL_TIMEOUT_MS } }),
    activationNotes: ["Start Copilot in this folder, and trust the folder when it asks."],
    trustSemantics: "Copilot reads this file only in a folder that you have trusted.",
  }],
]);

export interface NamedServer extends ServerCommand {
  serverName: string;
  approvalMode?: string;
}

/** The text of the config file at `source` with our entry in it, and all else as it was. */
export async function withServer(
  text: string,
  source: string,
  format: McpFormat,
  server: NamedServer,
): Promise<string> {
  const { serversKey, fileDefaults = {}, configFormat } = format;
  const { serverName, command, args, approvalMode } = server;
  const { ours, defaults = {} } = format.entry({ command, args }, approvalMode);
  if (!text.trim()) {
    const entry = { ...ours, ...defaults };
    if (configFormat === "json") {
      return `${JSON.stringify({ ...fileDefaults, [serversKey]: { [serverName]: entry } }, null, 2)}\n`;
    }
    const lines = Object.entries(entry).map(([key, value]) => `${key} = ${tomlValue(value)}\n`);
    return `[${tomlKey([serversKey, serverName])}]\n${lines.join("")}`;
  }

  const { file, servers } = await parseServers(text, source, format);
  const entry = tableAt(servers[serverName], source, `${serversKey}.${serverName}`);
  if ("url" in entry) {
    const message = `${source}: ${serversKey}.${serverName} has a url, so it is some other server, or a remote one.`;
    throw new NexusError("invalid_config", message, "Remove that entry, or give ours another name in mcp.serverName.");
  }
  const missing = (wanted: Entry, present: object) => Object.entries(wanted).filter(([key]) => !(key in present));
  const edits: [string[], TomlValue][] = [
    ...missing(fileDefaults, file).map(([key, value]): [string[], TomlValue] => [[key], value]),
    ...[...Object.entries(ours), ...missing(defaults, entry)]
      .map(([key, value]): [string[], TomlValue] => [[serversKey, serverName, key], value]),
  ];
  if (configFormat === "json") {
    const edited = await applyJsonEdits(text, edits);
    // If a key is duplicated, the edit changes the first but parsers read the last.
    const read = await entryIn(edited, source, format, serverName);
    if (Object.entries(ours).every(([key, value]) => JSON.stringify(read[key]) === JSON.stringify(value))) {
      return edited;
    }
    const message = `${source}: ${serversKey}, ${serverName} or one of its keys is there twice.`;
    throw new NexusError("invalid_config", message, "Merge the two.");
  }
  const toml = await import("../../system/text/toml.ts");
  const edited = edits.reduce((text, [path, value]) => toml.setTomlValue(text, source, path, value), text);
  // One of our keys may be a table in the user's file, and then the outcome does not parse.
  toml.parseToml(edited, source);
  return edited;
}

/** One server's keys. There are none if the file lacks it. */
export async function entryIn(
  text: string,
  source: string,
  format: McpFormat,
  serverName: string,
): Promise<Record<string, unknown>> {
  const { servers } = await parseServers(text, source, format);
  return tableAt(servers[serverName], source, `${format.serversKey}.${serverName}`);
}

/** A config file's content, and the servers in it by name. */
export async function parseServers(
  text: string,
  source: string,
  { configFormat, serversKey }: McpFormat,
): Promise<Record<"file" | "servers", Record<string, unknown>>> {
  if (!text.trim()) return { file: {}, servers: {} };
  const parse = configFormat === "toml" ? (await import("../../system/text/toml.ts")).parseToml : parseJson;
  const file = tableAt(await parse(text, source), source, "the content");
  return { file, servers: tableAt(file[serversKey], source, serversKey) };
}

function tableAt(value: unknown, source: string, name: string): Record<string, unknown> {
  if (value === undefined || isRecord(value)) return value ?? {};
  throw new NexusError("invalid_config", `${source}: ${name} is not a table of keys.`, "Correct it, or remove it.");
}
