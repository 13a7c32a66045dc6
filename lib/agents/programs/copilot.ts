import { join } from "node:path";
import type { Usage } from "../../store/records.ts";
import { later } from "../../system/time.ts";
import {
  type AgentDriver,
  type AgentEvent,
  describeCall,
  flag,
  type Reading,
  type Refusal,
  textOf,
  total,
} from "./program.ts";
import { refusalOf } from "./refusals.ts";

/** No event has token counts. Copilot writes them to this file as it exits, also when it is asked to end. */
export const COPILOT_USAGE_FILE = "copilot-usage.json";

const KIND_OF_ERROR = new Map<unknown, Refusal["kind"]>([
  ["authentication", "login_rejected"],
  ["rate_limit", "usage_limit"],
  ["quota", "usage_limit"],
]);

/** Without a usable login, it prints no event and only one of these. */
const NO_LOGIN = /^Error: (No authentication information found|Classic Personal Access Tokens|Authentication failed)/;

/** This is also printed when GitHub cannot be reached, so only a later line tells whether the login was rejected. */
const UNCHECKED_LOGIN = /^Error: Authentication token found but could not be validated/;

export const copilot: AgentDriver = {
  invocation({ profile, writableFolders, allowsNetwork, runFolder, server }) {
    const { name, command, args, toolTimeoutMs: timeout } = server;
    const mcpServers = { [name]: { type: "local", command, args, tools: ["*"], timeout } };
    return {
      args: [
        ...["--output-format", "json", "--no-ask-user", "--no-auto-update", "--disable-builtin-mcps"],
        ...flag("--model", profile.model),
        ...flag("--reasoning-effort", profile.reasoning),
        ...["shell", "write", name].flatMap((tool) => ["--allow-tool", tool]),
        ...allowsNetwork ? ["--allow-all-urls"] : [],
        ...writableFolders.flatMap((folder) => ["--add-dir", folder]),
        ...["--additional-mcp-config", JSON.stringify({ mcpServers })],
        ...["--usage-output-file", join(runFolder, COPILOT_USAGE_FILE)],
      ],
      // An earlier run with the same id may have left its usage.
      files: { [join(runFolder, COPILOT_USAGE_FILE)]: "" },
    };
  },

  newReader(runFolder) {
    let refusal: Refusal | undefined;
    let isLoginUnchecked = false;
    return {
      event({ type, data, exitCode }, now) {
        switch (type) {
          case "assistant.message":
            refusal = undefined;
            return { lines: [textOf(data?.content)], endsRefusal: true };
          case "tool.execution_start":
            return readCall(textOf(data?.toolName), data?.arguments);
          case "tool.execution_complete":
            return data?.error?.code === "denied" ? { lines: [`Denied: ${textOf(data.error.message)}`] } : undefined;
          case "session.mcp_servers_loaded": {
            const servers: AgentEvent[] = Array.isArray(data?.servers) ? data.servers : [];
            const failed = servers.filter((server) => server?.status === "failed");
            return { lines: failed.map(({ name, error }) => `The server ${textOf(name)} failed: ${textOf(error)}`) };
          }
          case "model.call_failure":
          case "session.error": {
            const message = textOf(data?.message) || textOf(data?.errorMessage);
            const kind = KIND_OF_ERROR.get(data?.errorType);
            const found: Refusal | undefined = refusalOf(data?.statusCode, message) ?? (kind && { kind, message });
            if (found) found.resetsAt ??= resetTimeIn(message, now);
            if (type === "session.error") refusal = found;
            // The run may go on after a subagent's error, or with another model, so only the result is final.
            return { lines: [message], refusal: found && { ...found, isRetrying: true }, endsRefusal: true };
          }
          case "result":
            return { refusal: exitCode ? refusal : undefined, isLast: true };
        }
      },
      logLine(line) {
        isLoginUnchecked ||= UNCHECKED_LOGIN.test(line);
        const isRejected = NO_LOGIN.test(line) || isLoginUnchecked && /\b401\b|Bad credentials/.test(line);
        return isRejected ? { lines: [line], refusal: { kind: "login_rejected", message: line } } : undefined;
      },
      end: () => runFolder ? { usage: usageIn(join(runFolder, COPILOT_USAGE_FILE)) } : undefined,
    };
  },
};

/** Reads `try again in 5 minutes` and `your limit to reset in 2 hours 30 minutes`. */
function resetTimeIn(message: string, now: Date): string | null {
  const [, hours = 0, minutes = 0] = message.match(/(?:again|reset) in (?:(\d+) hours?,? ?)?(?:(\d+) minute)?/i) ?? [];
  const ms = (Number(hours) * 60 + Number(minutes)) * 60_000;
  return ms > 0 ? later(now, ms) : null;
}

function readCall(tool: string, input: AgentEvent | string | undefined): Reading {
  if (tool === "apply_patch") {
    const patch = typeof input === "string" ? input : textOf(input?.input ?? input?.patch);
    const editedFiles = [...patch.matchAll(/^\*\*\* (?:(?:Add|Update|Delete) File|Move to): (.+)$/gm)]
      .map(([, path]) => path);
    return { lines: [describeCall("edit", { name: editedFiles[0] })], editedFiles };
  }
  const given = typeof input === "string" ? {} : input;
  const path = textOf(given?.path);
  return {
    // The tools of an MCP server are named SERVER-TOOL.
    lines: [describeCall(tool.replace(/^.*-/, ""), { filePath: path, ...given })],
    editedFiles: tool === "create" || tool === "edit" ? [path] : [],
  };
}

/** The input tokens include the cached ones. */
function usageIn(file: string): Usage | undefined {
  let models: (AgentEvent | null)[];
  try {
    models = Object.values(JSON.parse(Deno.readTextFileSync(file)).modelMetrics);
  } catch {
    // It was killed before it had written the file.
    return;
  }
  const sumOf = (key: string) => total(...models.map((model) => model?.usage?.[key]));
  return { inputTokens: sumOf("inputTokens"), outputTokens: sumOf("outputTokens"), costUsd: null };
}
