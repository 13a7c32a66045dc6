import { join } from "node:path";
import type { Usage } from "../../store/records.ts";
import { later } from "../../system/time.ts";
import { OPENCODE_LOG_ARGUMENTS, readOpenCodeLog } from "./opencode-log.ts";
import { type AgentDriver, type AgentEvent, describeCall, flag, type Reading, textOf, total } from "./program.ts";
import { refusalOf } from "./refusals.ts";

export const opencode: AgentDriver = {
  invocation({ runId, profile, projectRoot, writableFolders, server }) {
    // A permission prompt would end the run with exit code 0, whereas a denial lets it continue.
    const folders = Object.fromEntries(writableFolders.map((folder) => [join(folder, "*"), "allow"]));
    const permission = {
      external_directory: { "*": "deny", ...folders },
      read: { "*.env": "deny", "*.env.*": "deny", "*.env.example": "allow" },
      doom_loop: "deny",
    };
    const command = [server.command, ...server.args];
    const mcp = { [server.name]: { type: "local", command, enabled: true, timeout: server.toolTimeoutMs } };
    return {
      env: { OPENCODE_PERMISSION: JSON.stringify(permission), OPENCODE_CONFIG_CONTENT: JSON.stringify({ mcp }) },
      args: [
        ...["run", "--format", "json", "--title", runId, "--dir", projectRoot],
        ...flag("--model", profile.model),
        ...flag("--variant", profile.reasoning ?? profile.variant),
        ...OPENCODE_LOG_ARGUMENTS,
      ],
    };
  },

  newReader() {
    let usage: Usage = { inputTokens: null, outputTokens: null, costUsd: null };
    return {
      event({ type, part, error }, now) {
        switch (type) {
          case "step_start":
            return { endsRefusal: true };
          case "text":
            return { lines: [textOf(part?.text)] };
          case "tool_use":
            return {
              lines: [describeCall(part?.tool, part?.state?.input)],
              editedFiles: /^(write|(multi)?edit)$/.test(textOf(part?.tool))
                ? [textOf(part.state?.input?.filePath)]
                : [],
            };
          case "step_finish": {
            const { input, output, reasoning, cache } = part?.tokens ?? {};
            usage = {
              inputTokens: total(usage.inputTokens, input, cache?.read, cache?.write),
              outputTokens: total(usage.outputTokens, output, reasoning),
              // It reports 0 for a model whose price it does not know.
              costUsd: total(usage.costUsd, part?.cost) || null,
            };
            return { usage, isLast: part?.reason === "stop" };
          }
          case "error":
            return readError(error ?? {}, now);
        }
      },
      logLine: readOpenCodeLog,
    };
  },
};

function readError({ name, data }: AgentEvent, now: Date): Reading {
  const message = textOf(data?.message) || textOf(name);
  const found = refusalOf(name === "ProviderAuthError" ? 401 : data?.statusCode, message);
  const seconds = total(Number(data?.responseHeaders?.["retry-after"]));
  const resetsAt = seconds ? later(now, seconds * 1000) : found?.resetsAt;
  return { lines: [message], refusal: found && { ...found, resetsAt }, endsRefusal: true, isLast: true };
}
