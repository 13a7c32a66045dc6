import { shellLine } from "../../lib/system/processes/shell.ts";

// Stand-ins for the agent programs: scripts that replay events in each program's format.

const word = (text) => shellLine([text], "linux");

/** A shell line that prints the events. */
export const prints = (...events) => `printf '%s\\n' ${events.map((each) => word(JSON.stringify(each))).join(" ")}`;

/** Puts `name` on PATH. It notes how it was started, in files `seen/NAME.*`, and then runs `lines`. */
export function standIn(box, name, ...lines) {
  const seen = word(box.path("seen", name));
  Deno.mkdirSync(box.path("seen"), { recursive: true });
  const notes = `printf '%s\\n' "$@" > ${seen}.args; cat > ${seen}.stdin; env > ${seen}.env; pwd > ${seen}.cwd`;
  box.write(`bin/${name}`, ["#!/bin/sh", notes, ...lines, ""].join("\n"), 0o755);
}

export const argsSeen = (box, name) => box.read(`seen/${name}.args`).trimEnd().split("\n");
export const variableSeen = (box, name, variable) =>
  box.read(`seen/${name}.env`).match(new RegExp(`^${variable}=(.*)`, "m"))?.[1];

/** A config whose coordinator is the first of `profiles`, and whose fall-backs are the rest. */
export function withProfiles(profiles, { agent = {}, ...more } = {}) {
  const full = profiles.map((each) => typeof each === "string" ? { executor: each } : each)
    .map((each) => ({ id: each.executor, command: each.executor, ...each }));
  const [coordinatorProfileId, ...fallbackProfileIds] = full.map(({ id }) => id);
  return {
    automation: {
      mode: "agent_launch",
      agent: { profiles: full, coordinatorProfileId, fallbackProfileIds, ...agent },
      ...more,
    },
  };
}

export const claude = {
  says: (id, text, usage = { input_tokens: 100, output_tokens: 1 }) => ({
    type: "assistant",
    message: { id, content: [{ type: "text", text }], usage },
  }),
  result: (more = {}) => ({
    type: "result",
    subtype: "success",
    is_error: false,
    total_cost_usd: 0.25,
    usage: { input_tokens: 100, cache_read_input_tokens: 900, output_tokens: 200 },
    ...more,
  }),
  retry: (attempt, status, delayMs = 500) => ({
    type: "system",
    subtype: "api_retry",
    attempt,
    retry_delay_ms: delayMs,
    error_status: status,
    error: "some_error",
  }),
  limit: (resetsAt) => [
    { type: "rate_limit_event", rate_limit_info: { status: "rejected", resetsAt: Date.parse(resetsAt) / 1000 } },
    { type: "result", is_error: true, api_error_status: 429, result: "Out for today", total_cost_usd: 0 },
  ],
};

export const codex = {
  says: (text) => ({ type: "item.completed", item: { type: "agent_message", text } }),
  completed: { type: "turn.completed", usage: { input_tokens: 3000, cached_input_tokens: 2000, output_tokens: 40 } },
  error: (message) => ({ type: "error", message }),
  failed: (message) => ({ type: "turn.failed", error: { message } }),
};

export const opencode = {
  step: (cost, reason = "tool-calls") => ({
    type: "step_finish",
    part: { reason, cost, tokens: { input: 400, output: 60, reasoning: 40, cache: { read: 450, write: 50 } } },
  }),
  error: (statusCode, responseHeaders = {}) => ({
    type: "error",
    error: { name: "APIError", data: { message: "No", statusCode, responseHeaders } },
  }),
  logged: (error, small = false) =>
    `timestamp=2030-01-01T00:00:00Z level=ERROR run=1 message="stream error" modelID=m small=${small} agent=build error.error="${error}"`,
};

export const copilot = {
  says: (content) => ({ type: "assistant.message", data: { content } }),
  calls: (toolName, input) => ({ type: "tool.execution_start", data: { toolName, arguments: input } }),
  error: (errorType, statusCode, message = "No") => ({
    type: "session.error",
    data: { errorType, statusCode, message },
  }),
  result: (exitCode) => ({ type: "result", exitCode }),
};
