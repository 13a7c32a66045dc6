import type { Usage } from "../../store/records.ts";
import { isRecord } from "../../system/text/json.ts";
import { tomlValue } from "../../system/text/toml-text.ts";
import { CODEX_SANDBOX_MARK } from "./facts.ts";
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

export const codex: AgentDriver = {
  // Its sandbox would make and remove a `.git` there, which Claude Code's takes for a repository's and tries to protect.
  avoidsNeutralFolder: true,

  invocation({ profile, writableFolders, allowsNetwork, shellVariables, server }) {
    const setting = (key: string, value: unknown) => value ? ["-c", `${key}=${inlineToml(value)}`] : [];
    return {
      args: [
        ...["exec", "--json", "--skip-git-repo-check", "--sandbox", "workspace-write"],
        ...writableFolders.flatMap((folder) => ["--add-dir", folder]),
        ...flag("--model", profile.model),
        ...setting("model_reasoning_effort", profile.reasoning),
        ...setting("approval_policy", "never"),
        ...setting("sandbox_workspace_write.network_access", allowsNetwork),
        ...Object.entries({ ...shellVariables, [CODEX_SANDBOX_MARK]: "1" })
          .flatMap(([name, value]) => setting(`shell_environment_policy.set.${name}`, value)),
        ...setting(`mcp_servers.${server.name}`, {
          command: server.command,
          args: server.args,
          // Without these, a slow server is silently skipped, its calls are refused, and it lacks the run's variables.
          required: true,
          default_tools_approval_mode: "approve",
          env_vars: server.variables,
          startup_timeout_sec: 60,
          tool_timeout_sec: Math.ceil(server.toolTimeoutMs / 1000),
        }),
        "-",
      ],
      placeholders: [".agents", ".aws", ".codex", ".git"],
    };
  },

  newReader() {
    let usage: Usage = { inputTokens: null, outputTokens: null, costUsd: null };
    return {
      event(event, now) {
        switch (event.type) {
          case "item.started":
          case "item.completed":
            return readItem(event.item ?? {}, event.type === "item.started");
          case "turn.completed":
            usage = {
              inputTokens: total(usage.inputTokens, event.usage?.input_tokens),
              outputTokens: total(usage.outputTokens, event.usage?.output_tokens),
              costUsd: null,
            };
            return { usage, endsRefusal: true, isLast: true };
          case "error":
            return {
              lines: [textOf(event.message)],
              refusal: refusalIn(textOf(event.message), now, true),
              endsRefusal: true,
            };
          case "turn.failed": {
            const failure = textOf(event.error?.message);
            return { failure, refusal: refusalIn(failure, now, false), endsRefusal: true, isLast: true };
          }
        }
      },
    };
  },
};

function inlineToml(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(inlineToml)}]`;
  if (isRecord(value)) return `{${Object.entries(value).map(([key, each]) => `${key}=${inlineToml(each)}`)}}`;
  return typeof value === "string" ? tomlValue(value) : `${value}`;
}

function readItem(item: AgentEvent, isStart: boolean): Reading {
  // An item of this type is often a mere warning.
  if (item.type === "error") return { lines: [textOf(item.message)] };
  let line = "";
  if (isStart && item.type === "command_execution") line = describeCall("shell", item);
  if (isStart && item.type === "mcp_tool_call") line = describeCall(item.tool, item.arguments);
  if (!isStart && item.type === "agent_message") line = textOf(item.text);
  if (!isStart && item.type === "file_change") line = describeCall("edit", { name: item.changes?.[0]?.path });
  const changes: AgentEvent[] = item.type === "file_change" && Array.isArray(item.changes) ? item.changes : [];
  return { lines: line ? [line] : [], editedFiles: changes.map((change) => textOf(change?.path)), endsRefusal: true };
}

/** Codex gives the cause of an error only in words. */
function refusalIn(message: string, now: Date, isRetrying: boolean): Refusal | undefined {
  const isLoggedOut = /Missing environment variable|(log|sign) in again/i.test(message);
  const found = refusalOf(isLoggedOut ? 401 : Number(message.match(/status:? (40[12]|429)\b/i)?.[1]), message);
  return found && { ...found, isRetrying, resetsAt: resetTimeIn(message, now) ?? found.resetsAt };
}

/** Reads `try again at 2:32 AM`, which is today, or `at Dec 22nd, 2026 1:52 PM`. Both are local times. */
function resetTimeIn(message: string, now: Date): string | null {
  const found = message.match(/try again at (?:(\w{3}) (\d+)\w\w, (\d{4}) )?(\d+):(\d\d) ([AP])M/i);
  if (!found) return null;
  const [, month, day, year, hour, minute, half] = found;
  const time = month ? new Date(`${month} ${day}, ${year}`) : new Date(now);
  // The seconds are cut off, so only the end of that minute is safe.
  time.setHours(Number(hour) % 12 + (half.toUpperCase() === "P" ? 12 : 0), Number(minute) + 1, 0, 0);
  return isNaN(time.getTime()) ? null : time.toISOString();
}
