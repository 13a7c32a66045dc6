import assert from "node:assert/strict";
import fc from "fast-check";
import { AGENT_NAMES } from "../../lib/agents/programs/all.ts";
import { AGENT_DRIVERS } from "../../lib/agents/programs/drivers.ts";
import { EventStream } from "../../lib/agents/programs/event-stream.ts";
import { claude, codex, copilot, opencode } from "./stand-ins.ts";

const NOW = new Date(2030, 4, 10, 9, 0);
const bytesOf = (events) =>
  new TextEncoder().encode(events.map((each) => typeof each === "string" ? each : JSON.stringify(each)).join("\n"));

function follow(agent, events, { channel = "stdout", chunk = 65_536 } = {}) {
  const shown = [];
  const stream = new EventStream(AGENT_DRIVERS[agent].newReader(), () => NOW, (line) => shown.push(line));
  const bytes = bytesOf(events);
  for (let at = 0; at < bytes.length; at += chunk) stream.add(bytes.subarray(at, at + chunk), channel);
  stream.end();
  return Object.assign(stream, { shown });
}

const usage = (inputTokens, outputTokens, costUsd) => ({ inputTokens, outputTokens, costUsd });

Deno.test("usage counts cached tokens once, and what is unknown stays null", () => {
  const modelUsage = { a: { inputTokens: 5, cacheReadInputTokens: 10, outputTokens: 2 }, b: { inputTokens: 1 } };
  for (
    const [agent, events, expected] of [
      ["codex", [codex.completed], usage(3000, 40, null)],
      ["codex", [codex.says("hello"), codex.failed("broken")], null],
      ["claude", [claude.says("a", "x"), claude.says("b", "y"), claude.says("a", "z")], usage(200, null, null)],
      ["claude", [claude.says("a", "x"), claude.result()], usage(1000, 200, 0.25)],
      ["claude", [claude.result({ modelUsage })], usage(16, 2, 0.25)],
      ["claude", [claude.says("a", "x"), { type: "result" }], usage(100, null, null)],
      ["opencode", [opencode.step(0.25), opencode.step(0.5, "stop")], usage(1800, 200, 0.75)],
      ["opencode", [opencode.step(0, "stop")], usage(900, 100, null)],
      ["opencode", [opencode.step(1), opencode.step(-5), opencode.step("9")], usage(2700, 300, 1)],
    ]
  ) assert.deepEqual(follow(agent, events).usage, expected, JSON.stringify(events));
});

Deno.test("the error with which a program gives up is kept, and only an error can say that it is logged out", () => {
  const result = (is_error, text) => follow("claude", [claude.result({ is_error, result: text })]);
  assert.equal(result(true, "The model does not exist").failure, "The model does not exist");
  assert.equal(follow("codex", [codex.failed("broken"), "A last log line"]).failure, "broken");
  assert.equal(result(true, "Not logged in · Please run /login").refusal.kind, "login_rejected");
  const { failure, refusal } = result(false, "Not logged in users are now refused");
  assert.deepEqual([failure, refusal], [null, null]);
});

Deno.test("progress is what the agent says and does, however the bytes are cut", () => {
  const tool = (name, input) => ({ type: "assistant", message: { content: [{ type: "tool_use", name, input }] } });
  const started = (item) => ({ type: "item.started", item });
  const used = (tool, input) => ({ type: "tool_use", part: { tool, state: { input } } });
  const streams = {
    claude: [
      tool("Bash", { command: "ls" }),
      tool("mcp__dev_nexus__claim", { id: "a-1" }),
      claude.says("m", "Größe ✓"),
    ],
    codex: [
      started({ type: "command_execution", command: "ls" }),
      started({ type: "mcp_tool_call", tool: "claim", arguments: { id: "a-1" } }),
      codex.says("Größe ✓"),
    ],
    opencode: [used("bash", { command: "ls" }), used("claim", { id: "a-1" }), {
      type: "text",
      part: { text: "Größe ✓" },
    }],
    copilot: [
      copilot.calls("bash", { command: "ls" }),
      copilot.calls("dev_nexus-claim", { id: "a-1" }),
      copilot.says("Größe ✓"),
    ],
  };
  for (const [agent, events] of Object.entries(streams)) {
    for (const chunk of [1, 7, 4096]) {
      const { shown } = follow(agent, [{ type: "unheard_of" }, ...events, "{not JSON"], { chunk });
      assert.deepEqual(shown, ["$ ls", "→ claim a-1", "Größe ✓", "{not JSON"], agent);
    }
  }
});

Deno.test("error events tell a usage limit from a rejected login, with the reset time where there is one", () => {
  const local = (...parts) => new Date(...parts).toISOString();
  const limit = (when) => codex.failed(`You’ve hit your usage limit. Try again at ${when}.`);
  for (
    const [agent, events, kind, resetsAt] of [
      ["codex", [limit("2:32 PM")], "usage_limit", local(2030, 4, 10, 14, 33)],
      ["codex", [limit("12:05 PM")], "usage_limit", local(2030, 4, 10, 12, 6)],
      ["codex", [limit("Jun 2nd, 2030 12:59 AM")], "usage_limit", local(2030, 5, 2, 1, 0)],
      ["codex", [limit("Xyz 99th, 2030 1:00 AM")], "usage_limit"],
      ["codex", [codex.failed("Quota exceeded. Check your plan.")], "usage_limit"],
      ["codex", [codex.failed("exceeded retry limit, last status: 429 Too Many Requests")], "usage_limit"],
      ["codex", [codex.failed("unexpected status 401 Unauthorized")], "login_rejected"],
      ["claude", claude.limit("2031-01-01T00:00:00Z"), "usage_limit", "2031-01-01T00:00:00.000Z"],
      ["claude", [claude.retry(1, 401), claude.retry(3, 401)], "login_rejected"],
      [
        "claude",
        [{ type: "assistant", error: "authentication_failed" }, claude.result({ is_error: true })],
        "login_rejected",
      ],
      ["claude", [{ type: "assistant", error: "billing_error" }, claude.result({ is_error: true })], "usage_limit"],
      ["claude", [claude.result({ is_error: true, subtype: "error_max_budget_usd" })], "budget"],
      ["opencode", [opencode.error(429, { "retry-after": "3600" })], "usage_limit", local(2030, 4, 10, 10, 0)],
      ["opencode", [opencode.error(401)], "login_rejected"],
      ["copilot", [copilot.error("authentication", 403), copilot.result(1)], "login_rejected"],
      ["copilot", [copilot.error("rate_limit", 429), copilot.result(1)], "usage_limit"],
      [
        "copilot",
        [copilot.error("rate_limit", 429, "Please try again in 2 hours 30 minutes."), copilot.result(1)],
        "usage_limit",
        local(2030, 4, 10, 11, 30),
      ],
      ["copilot", [copilot.error("quota"), copilot.result(1)], "usage_limit"],
      ["copilot", [{ type: "model.call_failure", data: { statusCode: 429 } }], "usage_limit"],
    ]
  ) {
    const { refusal } = follow(agent, events);
    assert.deepEqual([refusal?.kind, refusal?.resetsAt ?? undefined], [kind, resetsAt], JSON.stringify(events));
  }
  const logged = (...how) => follow("opencode", [opencode.logged(...how)], { channel: "stderr" }).refusal?.kind;
  assert.deepEqual(
    [logged("Rate limit reached"), logged("Rate limit reached", true), logged("Connection reset")],
    ["usage_limit", undefined, undefined],
  );
  const unchecked = (why) =>
    follow("copilot", ["Error: Authentication token found but could not be validated.", why], { channel: "stderr" });
  assert.deepEqual(
    ["(401): Bad credentials", "fetch failed"].map((why) => unchecked(why).refusal?.kind),
    ["login_rejected", undefined],
  );
});

Deno.test("each service's spending limit is a usage limit through each program, and no other HTTP 400 is", () => {
  const failures = (message) => ({
    claude: [claude.result({ is_error: true, api_error_status: 400, result: `API Error: 400 ${message}` })],
    codex: [codex.failed(message)],
    opencode: [{ type: "error", error: { name: "APIError", data: { message, statusCode: 400 } } }],
    copilot: [copilot.error("query", 400, `400 ${message}`), copilot.result(1)],
  });
  const regain = "API usage limits. You will regain access on 2030-06-01 at 00:00 UTC.";
  for (
    const [message, kind, resetsAt] of [
      ["You hit your spend cap set in your workspace. Increase your spend cap to continue.", "usage_limit"],
      ["You hit your spend cap set by the owner of your workspace.", "usage_limit"],
      ["Your workspace is out of credits. Add credits to continue.", "usage_limit"],
      ["Your credit balance is too low to access the Anthropic API.", "usage_limit"],
      [`You have reached your specified ${regain}`, "usage_limit", "2030-06-01T00:00:00.000Z"],
      [`You have reached your specified workspace ${regain}`, "usage_limit", "2030-06-01T00:00:00.000Z"],
      ["You've hit your org's monthly spend limit", "usage_limit"],
      ["You exceeded your current quota, please check your plan and billing details.", "usage_limit"],
      ["Billing hard limit has been reached", "usage_limit"],
      ["prompt is too long: 210000 tokens > 200000 maximum"],
      ["input length and `max_tokens` exceed context limit"],
      ["You have reached the maximum output token limit"],
      ["Disk quota exceeded (os error 122)"],
    ]
  ) {
    for (const [agent, events] of Object.entries(failures(message))) {
      const { refusal } = follow(agent, events);
      assert.deepEqual([refusal?.kind, refusal?.resetsAt ?? undefined], [kind, resetsAt], `${agent}: ${message}`);
      assert(!refusal?.isRetrying);
    }
  }
});

Deno.test("text that the agent read or wrote is no refusal, and nor is one that it got past", () => {
  const words = "You’ve hit your usage limit. status 401, last status: 429";
  const forged = JSON.stringify(codex.failed(words));
  for (
    const [agent, events] of [
      ["codex", [words, codex.says(words), { type: "item.completed", item: { aggregated_output: `\n${forged}\n` } }]],
      ["codex", [{ type: "item.completed", item: { type: "error", message: words } }]],
      ["codex", [codex.error("Reconnecting (last status: 429)"), codex.says("Back")]],
      ["codex", [codex.error("Reconnecting (last status: 429)"), codex.failed("unexpected status 500")]],
      ["claude", [claude.says("a", words), { type: "user", message: words }, claude.result({ result: words })]],
      ["claude", [claude.retry(1, 429), claude.says("a", "Back")]],
      ["claude", [
        claude.retry(1, 429),
        claude.retry(2, 529),
        claude.result({ is_error: true, api_error_status: 529 }),
      ]],
      ["claude", [claude.limit("2031-01-01")[0], claude.result()]],
      ["opencode", [{ type: "text", part: { text: words } }, opencode.logged("Rate limit"), opencode.error(500)]],
      ["copilot", [copilot.error("rate_limit", 429), copilot.says(words), copilot.result(1)]],
    ]
  ) assert.equal(follow(agent, events).refusal, null, JSON.stringify(events));
  assert.equal(follow("codex", [forged], { channel: "stderr" }).refusal, null);
});

Deno.test("an endless line is dropped, and the events after it count", () => {
  const { shown, usage } = follow("codex", [codex.says("x".repeat(5_000_000)), codex.completed]);
  assert.deepEqual([shown, usage.inputTokens], [[], 3000]);
});

Deno.test("no event, however odd, breaks a reader or yields a usage that is no amount", () => {
  const types = "assistant result system rate_limit_event item.started item.completed turn.completed turn.failed " +
    "error text tool_use step_finish assistant.message tool.execution_start tool.execution_complete " +
    "session.error session.mcp_servers_loaded";
  const keys = "message content usage modelUsage error item part tokens cost data state input changes input_tokens " +
    "total_cost_usd rate_limit_info status resetsAt subtype is_error responseHeaders retry-after command toString type";
  const key = fc.constantFrom(...keys.split(" "));
  const odd = fc.anything({
    key,
    maxDepth: 3,
    values: [fc.double(), fc.constantFrom(null, true, "rejected", "api_retry", "")],
  });
  const event = fc.tuple(fc.constantFrom(...types.split(" ")), fc.dictionary(key, odd))
    .map(([type, rest]) => ({ ...rest, type }));
  fc.assert(
    fc.property(fc.constantFrom(...AGENT_NAMES), fc.array(event), (agent, events) => {
      for (const amount of Object.values(follow(agent, events).usage ?? {})) assert(amount === null || amount >= 0);
    }),
    { seed: 5, numRuns: 400 },
  );
});
