import assert from "node:assert/strict";
import { join } from "node:path";
import { acpDriverOf } from "../../lib/agents/acp/driver.ts";
import { mcpServerCommand } from "../../lib/agents/mcp-config/command.ts";
import { missedPreset } from "../../lib/agents/programs/all.ts";
import { EventStream } from "../../lib/agents/programs/event-stream.ts";
import { tailOfLog } from "../../lib/reports/log-tail.ts";
import { PERMISSION_FLAGS } from "../../lib/system/host.ts";
import { isAlive, reports } from "../support/agents.ts";
import { REPOSITORY, test, until } from "../support/sandbox.ts";
import { standIn, withProfiles } from "./stand-ins.ts";

const AGENT = join(REPOSITORY, "tests/agents/scripted-acp-agent.js");

/** Writes the script, and returns the command line of an agent that follows it. */
function scripted(box, script) {
  const file = box.write("script.json", JSON.stringify(script));
  return [Deno.execPath(), "run", "--quiet", "--no-config", ...PERMISSION_FLAGS, AGENT, file];
}

function profileFor(box, script, more = {}) {
  const [command, ...args] = scripted(box, script);
  return { id: "mine", executor: "acp", command, args, ...more };
}

const seen = (box) => box.read("script.json.seen").trim().split("\n").map((line) => JSON.parse(line));
const sent = (box, method) => seen(box).filter((each) => each.method === method).map(({ params }) => params);
const answers = (box) => seen(box).flatMap(({ result }) => result?.outcome.optionId ?? result?.outcome.outcome ?? []);
const says = (text) => ({ update: { sessionUpdate: "agent_message_chunk", content: { type: "text", text } } });
const costs = (amount, currency = "USD") => ({
  update: { sessionUpdate: "usage_update", used: 5000, size: 9000, cost: { amount, currency } },
});
const ends = (stopReason) => ({
  result: { stopReason, usage: { inputTokens: 900, outputTokens: 40, thoughtTokens: 10, totalTokens: 940 } },
});
const select = (category, ...values) => ({
  ...{ id: `${category}-id`, name: category, category, type: "select", currentValue: values[0] },
  options: values.map((value) => ({ value, name: value })),
});

/** Runs the client in this process, and reads its events as a run would for a profile with `command`. */
async function converse(box, script, { flags = [], command = "unknown" } = {}) {
  const words = Array.isArray(script) ? script : scripted(box, script);
  const { code, stdout } = await box.run("acp-client", ...flags, "--", ...words, { stdin: "Go" });
  const shown = [];
  const reader = acpDriverOf({ command, args: [] }).newReader();
  const events = new EventStream(reader, () => new Date(), (line) => shown.push(line));
  events.add(new TextEncoder().encode(stdout), "stdout");
  return Object.assign(events, { code, shown });
}

test("an agent gets our server, its model and the prompt, and its progress and cost are recorded", async (box) => {
  box.project();
  box.env.SERVICE_TOKEN = "a-made-up-secret";
  const call = { sessionUpdate: "tool_call", toolCallId: "1", title: "bash", kind: "execute", status: "pending" };
  const configOptions = [select("model", "small", "large"), select("thought_level", "low", "high")];
  const script = {
    results: {
      initialize: { protocolVersion: 1, agentCapabilities: { sessionCapabilities: { additionalDirectories: {} } } },
      "session/new": { sessionId: "s", configOptions },
      "session/set_config_option": { configOptions },
    },
    turns: [[
      ...["It is a-made-", "up-secret.\nNow", " to work."].map(says),
      { update: call },
      { update: { ...call, sessionUpdate: "tool_call_update", status: "in_progress", rawInput: { command: "ls" } } },
      { update: { sessionUpdate: "tool_call_update", toolCallId: "1", status: "completed" } },
      { ask: { kind: "edit", title: "Write", locations: [{ path: box.path("suite/worktrees/core/a") }] } },
      { ask: { kind: "execute", title: "npm install" }, kinds: ["allow_for_a_day", "allow_once"] },
      { ask: { kind: "other", title: "worktree_merge(name: local-1)" } },
      { ask: { kind: "read", title: "Look" }, kinds: ["allow_always"] },
      { ask: { kind: "edit", title: "Write", locations: [{ path: "/elsewhere" }] } },
      costs(0.25),
      ends("end_turn"),
    ], [{ shell: reports() }, costs(0.5), costs(0.1), says("Done"), ends("end_turn")]],
  };
  const more = { model: "large", reasoning: "high", safety: { allowDependencyInstall: true } };
  box.configure(withProfiles([profileFor(box, script, more)]));
  await box.item("Work");
  const { run } = await box.ok("automation", "run-once");
  assert.deepEqual([run.status, run.usage], ["completed", { inputTokens: null, outputTokens: null, costUsd: 0.5 }]);
  assert.match((await box.run("automation", "runs")).stdout, /\$0\.50/);

  const [{ cwd, additionalDirectories, mcpServers: [{ env, ...server }] }] = sent(box, "session/new");
  const { command, args } = mcpServerCommand(box.host(), "core");
  assert.deepEqual(
    [cwd, server.name, server.command, server.args.toSorted()],
    [box.root, "dev_nexus", command, args.toSorted()],
  );
  assert(additionalDirectories.includes(box.path("suite/worktrees")));
  const valueOf = (name) => env.find((each) => each.name === name).value;
  assert.deepEqual([valueOf("DEV_NEXUS_RUN_ID"), valueOf("SERVICE_TOKEN")], [run.id, "a-made-up-secret"]);
  assert.deepEqual(sent(box, "session/set_config_option").map(({ value }) => value), ["large", "high"]);
  const [first, second] = sent(box, "session/prompt").map(({ prompt }) => prompt[0].text);
  assert.match(first, /^You are the coordinator/);
  assert.match(second, /denied.*allowHostMutation.*Go on without it/);
  assert.deepEqual(answers(box), ["allow_once", "allow_once", "allow_once", "cancelled", "reject_once"]);

  const { lines } = await box.workspace((workspace) => tailOfLog(workspace, { lines: 20 }));
  assert.deepEqual(lines.map((line) => line.replace(/\. .*/, "")), [
    ...["It is ***.", "Now to work.", "$ ls", "Denied: → Look", "Denied: → Write", "Done"],
  ]);
});

test("tokens count only from an agent known to count the whole turn, and cost only in dollars", async (box) => {
  const script = { turns: [[costs(3, "credits"), costs(0), ends("end_turn")]] };
  const usageOf = async (command) => (await converse(box, script, { command })).usage;
  assert.deepEqual(await usageOf("/opt/gemini"), { inputTokens: 900, outputTokens: 50, costUsd: null });
  assert.equal(await usageOf("opencode"), null);
});

test("a crash, a wrong program and a setting that the agent lacks each fail with their cause", async (box) => {
  const offers = { "session/new": { sessionId: "s", configOptions: [select("model", "small")] } };
  for (
    const [script, flags, expected] of [
      [{ turns: [[says("Half a li"), { crash: 7 }]] }, [], /^Half a li\n.* exited with code 7 in the middle/],
      [
        ["sh", "-c", "echo Log in first"],
        [],
        /^Log in first\n.*exited with code 0 before it answered\. Check .* command and args/,
      ],
      [{ results: { initialize: { protocolVersion: 9 } } }, [], /speaks version 9/],
      [{ results: offers }, ["--model", "large"], /no model large.*one of: small/],
      [{}, ["--reasoning", "high"], /no choice of reasoning/],
      [{ turns: [[ends("max_tokens")]] }, [], /stopped early.*max_tokens/],
    ]
  ) {
    const { code, shown, refusal } = await converse(box, script, { flags });
    assert.deepEqual([code, refusal], [3, null], shown.join("\n"));
    assert.match(shown.join("\n"), expected);
  }
});

Deno.test("an agent's error tells a usage limit from a rejected login, and its own words count for neither", () => {
  const read = (event) => acpDriverOf({ command: "x", args: [] }).newReader().event(event).refusal?.kind;
  for (
    const [code, message, kind, data] of [
      [-32000, "Authentication required", "login_rejected"],
      [401, "No", "login_rejected"],
      [400, "API key not valid. Please pass a valid API key.", "login_rejected"],
      [-32603, "Internal error: invalid x-api-key", "login_rejected"],
      [429, "Try again later.", "usage_limit"],
      [-32000, "You hit your spend cap set in your workspace.", "usage_limit"],
      [-32603, "Internal error: Your credit balance is too low to access the Anthropic API.", "usage_limit"],
      [-32603, "Internal error", "usage_limit", { details: "You have reached your specified API usage limits." }],
      [-32603, "Internal error: Rate limit reached", "usage_limit"],
      [-32603, "Internal error: prompt is too long"],
      [-32603, "Internal error", undefined, { details: "ENOENT: no such file, open '/app/src/rate-limit'" }],
      [-32603, "Could not read unauthorized.test.ts."],
      [-32603, `Cannot parse tool input: {"content":"throw new Error('Quota exceeded')"}`],
      [-32603, "Rate limit reached for the tool call. See https://example.invalid/limits.", "usage_limit"],
      [undefined, "The agent offers no model rate-limit"],
    ]
  ) {
    assert.equal(read({ type: "error", code, message, data }), kind, message);
    assert.equal(read({ type: "message", text: message }), undefined);
  }
});

test("a refused login blocks the loop, a usage limit takes the fall-back, and a crash is a failed run", async (box) => {
  const refused = { errors: { "session/new": { code: -32000, message: "Authentication required" } } };
  box.project(withProfiles([profileFor(box, refused), "codex"]));
  standIn(box, "codex", reports());
  await box.item("Work");
  const { exitCode, summary, runs: [{ reason }] } = await box.json("run");
  assert.deepEqual([exitCode, reason], [3, "login_rejected"]);
  assert.match(summary, /\(profile mine\)\. Log in to it/);

  scripted(box, { turns: [[{ error: { code: 429, message: "Enough" } }]] });
  const { runs } = await box.json("run", "--max-ticks", "2");
  assert.deepEqual(runs.map(({ run }) => [run.profileId, run.reason]), [["mine", "usage_limit"], ["codex", null]]);

  scripted(box, { turns: [[{ shell: reports() }, { crash: 7 }]] });
  await box.ok("automation", "resume");
  const { run } = await box.json("automation", "run-once");
  assert.deepEqual([run.profileId, run.status], ["mine", "failed"]);
  assert.match(run.summary, /exited with code 7 in the middle of its turn\. It had reported completed/);
});

test("a timeout, silence, the budget and Ctrl-C each end the agent", async (box) => {
  const profile = profileFor(box, { turns: [[costs(2), { shell: `touch ${box.path("busy")}` }, { hang: true }]] });
  box.project();
  await box.item("Work");
  async function endedFor(automation, options = {}) {
    box.configure(withProfiles([profile], automation));
    await box.ok("automation", "resume");
    const { run } = await box.json("automation", "run-once", options);
    assert(!box.exists("script.json.pid") || !await isAlive(box, Number(box.read("script.json.pid"))));
    return [run.reason, run.usage?.costUsd];
  }
  assert.deepEqual(await endedFor({ budget: { maxUsd: 1 } }), ["budget", 2]);
  const { preflight } = await box.json("automation", "status");
  assert.match(JSON.stringify(preflight), /mine is not known to report cost reliably, so budget.maxUsd may not/);

  Deno.removeSync(box.path("busy"));
  const stop = new AbortController();
  const [interrupted] = await Promise.all([
    endedFor({}, { signal: stop.signal }),
    until(() => box.exists("busy")).then(() => stop.abort()),
  ]);
  assert.equal(interrupted[0], "interrupted");
  assert.equal((await endedFor({ agent: { timeoutMs: 500 } }))[0], "timeout");
  assert.equal((await endedFor({ agent: { idleTimeoutMs: 500 } }))[0], "idle_timeout");
});

test("init sets up Gemini CLI by name or from PATH, and any other agent by its command", async (box) => {
  standIn(box, "gemini");
  box.cwd = box.repository("app");
  assert.deepEqual((await box.ok("init")).choices.profileIds, ["gemini"]);
  assert(box.exists("app/.agents/skills/tdd/SKILL.md"));
  const lines = ["opencode acp", `npx -y @acme/helper@2 --name "My agent"`].flatMap((line) => ["--acp", line]);
  assert.match((await box.run("init", ...lines)).stderr, /opencode is not on PATH.*opencode-ai[^]*npx is not on PATH/);
  assert.equal((await box.ok("init", "--agent", "gemini", ...lines)).configUpdated, false);
  assert.deepEqual(box.readJson("app/dev-nexus.project.json").automation.agent.profiles, [
    { id: "gemini", executor: "acp", command: "gemini", args: ["--acp"] },
    { id: "opencode-acp", executor: "acp", command: "opencode", args: ["acp"] },
    { id: "helper", executor: "acp", command: "npx", args: ["-y", "@acme/helper@2", "--name", "My agent"] },
  ]);
  for (const line of ["KEY=1 agent", "agent | tee", "agent 'open"]) await box.refused("usage", "init", "--acp", line);

  const { command, environment } = await box.ok("run", "--dry-run");
  assert.match(command, / acp-client .* -- gemini --acp --include-directories \S+app-worktrees /);
  assert.deepEqual(environment, { GEMINI_CLI_TRUST_WORKSPACE: "true" });

  const missed = (executor, command, ...args) => missedPreset({ id: "p", executor, command, args });
  assert.match(missed("acp", "copilot", "--acp"), /drops our MCP server/);
  assert.match(missed("gemini", "gemini", "--acp"), /Set its executor to acp/);
  assert.equal(missed("acp", "opencode", "acp"), null);
});
