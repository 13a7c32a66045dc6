import { join } from "node:path";
import type { Usage } from "../../store/records.ts";
import { shellLine } from "../../system/processes/shell.ts";
import { later } from "../../system/time.ts";
import { projectArguments } from "./claude-project.ts";
import { sharedPathsOf } from "./claude-sandbox.ts";
import {
  type AgentDriver,
  type AgentEvent,
  describeCall,
  flag,
  type LaunchRequest,
  type Reading,
  type Refusal,
  textOf,
  total,
} from "./program.ts";
import { refusalOf } from "./refusals.ts";

/** Claude Code retries a rejected login ten times over three minutes, but a renewable token needs only one retry. */
const LOGIN_ATTEMPTS = 3;

const KIND_OF_ERROR = new Map<unknown, Refusal["kind"]>([
  ["authentication_failed", "login_rejected"],
  ["rate_limit", "usage_limit"],
  ["billing_error", "usage_limit"],
]);

export const claude: AgentDriver = {
  invocation(request) {
    const { profile, projectRoot, neutralFolder, writableFolders, allowsNetwork, server, remainingUsd } = request;
    const envFile = join(request.runFolder, "shell-env.sh");
    const { heldPaths, denyWrite } = sharedPathsOf(request);
    const sandbox = {
      enabled: true,
      allowUnsandboxedCommands: false,
      network: allowsNetwork ? { allowedDomains: ["*"], allowLocalBinding: true } : undefined,
      filesystem: denyWrite.length > 0 ? { denyWrite } : undefined,
    };
    // One more placeholder, in the temporary folder, is named by a hash of the settings. The id makes it this run's own.
    const settings = { sandbox, env: { DEV_NEXUS_RUN_ID: request.runId } };
    // Without alwaysLoad, the model must search for a tool before it can call it.
    const mcpServers = { [server.name]: { command: server.command, args: server.args, alwaysLoad: true } };
    return {
      // Started in a repository, its sandbox allows no commit in that repository's other worktrees.
      cwd: neutralFolder,
      env: {
        CLAUDE_CODE_ADDITIONAL_DIRECTORIES_CLAUDE_MD: "1",
        CLAUDE_ENV_FILE: envFile,
        MCP_TOOL_TIMEOUT: `${server.toolTimeoutMs}`,
      },
      files: { [envFile]: shellSetup(request) },
      heldPaths,
      args: [
        ...["--print", "--output-format", "stream-json", "--verbose", "--permission-mode", "acceptEdits"],
        ...flag("--model", profile.model),
        ...flag("--effort", profile.reasoning),
        ...flag("--max-budget-usd", remainingUsd && Math.max(0.0001, Number(remainingUsd.toFixed(4)))),
        ...projectArguments(projectRoot),
        ...["--settings", JSON.stringify(settings)],
        ...["--strict-mcp-config", "--mcp-config", JSON.stringify({ mcpServers })],
        ...["--add-dir", projectRoot, ...writableFolders],
        ...["--allowedTools", "Bash", "Skill", `mcp__${server.name}`],
        ...allowsNetwork ? ["WebFetch", "WebSearch"] : [],
      ],
    };
  },

  newReader() {
    // A message comes once for each of its blocks, and those of subagents come in between.
    const counted = new Set<unknown>();
    let inputTokens: number | null = null;
    let resetsAt: string | null = null;

    function refusal(kind: Refusal["kind"] | undefined, status: unknown, message: string): Refusal | undefined {
      const found = kind === "budget" ? undefined : refusalOf(status, message);
      kind = found?.kind ?? kind;
      return kind && { kind, message, resetsAt: resetsAt ?? found?.resetsAt };
    }

    function readMessage({ message, error }: AgentEvent): Reading {
      const blocks: AgentEvent[] = Array.isArray(message?.content) ? message.content : [];
      const lines = blocks.map((block) =>
        block?.type === "tool_use"
          ? describeCall(textOf(block.name).replace(/^mcp__.+?__/, ""), block.input)
          : textOf(block?.text)
      );
      // The run may go on after a subagent's error, so only the result is final.
      if (error) {
        const refused = refusal(KIND_OF_ERROR.get(error), null, lines.join(" "));
        return { lines, refusal: refused && { ...refused, isRetrying: true }, endsRefusal: true };
      }
      if (!counted.has(message?.id)) inputTokens = total(inputTokens, inputOf(message?.usage));
      counted.add(message?.id);
      resetsAt = null;
      const editedFiles = blocks.filter((block) => /^(Write|(Multi|Notebook)?Edit)$/.test(textOf(block?.name)))
        .map(({ input }) => textOf(input?.file_path ?? input?.notebook_path));
      // A message's output token count is taken before the message is written, so it is ignored.
      return { lines, editedFiles, endsRefusal: true, usage: { inputTokens, outputTokens: null, costUsd: null } };
    }

    return {
      event(event, now) {
        if (event.type === "assistant") return readMessage(event);
        if (event.type === "rate_limit_event" && event.rate_limit_info?.status === "rejected") {
          // The run may continue on paid overage, so this event alone is not a refusal.
          const seconds = total(event.rate_limit_info.resetsAt);
          resetsAt = seconds ? later(new Date(0), seconds < 1e11 ? seconds * 1000 : seconds) : null;
        } else if (event.type === "system" && event.subtype === "api_retry") {
          const kind = refusalOf(event.error_status, "")?.kind;
          const message = `${textOf(event.error)} (HTTP ${total(event.error_status) ?? "none"})`;
          const isRetrying = kind !== "login_rejected" || !(event.attempt >= LOGIN_ATTEMPTS);
          const waitMs = total(event.retry_delay_ms) ?? 0;
          const retryAt = waitMs > 60_000 ? later(now, waitMs) : resetsAt;
          return {
            lines: [`Retrying: ${message}`],
            refusal: kind && { kind, message, isRetrying, resetsAt: retryAt },
            endsRefusal: true,
          };
        } else if (event.type === "system" && event.subtype === "permission_denied") {
          return { lines: [`Denied: ${textOf(event.tool_name)}`] };
        } else if (event.type === "result") {
          const text = textOf(event.result);
          const isLoggedOut = text.startsWith("Not logged in");
          const kind = event.subtype === "error_max_budget_usd" ? "budget" : isLoggedOut ? "login_rejected" : undefined;
          return {
            usage: finalUsage(event),
            isLast: true,
            endsRefusal: !event.is_error,
            ...event.is_error && { failure: text, refusal: refusal(kind, event.api_error_status, text) },
          };
        }
      },
    };
  },
};

/** The script that Claude Code runs before each shell command. The user's own such script is run first. */
function shellSetup({ inherited, shellVariables }: LaunchRequest): string {
  const quote = (word: string) => shellLine([word], "linux");
  const own = inherited.CLAUDE_ENV_FILE && quote(inherited.CLAUDE_ENV_FILE);
  return [
    ...own ? [`if [ -f ${own} ]; then . ${own}; fi`] : [],
    ...Object.entries(shellVariables).map(([name, value]) => `export ${name}=${quote(value)}`),
  ].join("\n") + "\n";
}

function inputOf(usage: AgentEvent | undefined): number | null {
  return total(usage?.input_tokens, usage?.cache_creation_input_tokens, usage?.cache_read_input_tokens);
}

/** `modelUsage` includes the subagents, and `usage` does not. */
function finalUsage({ modelUsage, usage, total_cost_usd }: AgentEvent): Usage {
  const models = Object.values<AgentEvent | null>(modelUsage ?? {});
  const sumOf = (...keys: string[]) => total(...models.flatMap((model) => keys.map((key) => model?.[key])));
  return {
    inputTokens: sumOf("inputTokens", "cacheCreationInputTokens", "cacheReadInputTokens") ?? inputOf(usage),
    outputTokens: sumOf("outputTokens") ?? total(usage?.output_tokens),
    costUsd: total(total_cost_usd),
  };
}
