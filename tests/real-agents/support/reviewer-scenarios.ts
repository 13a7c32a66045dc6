// The scenarios of reviewer.ts.

import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { reports } from "../../support/agents.ts";
import { PROGRAM } from "../../support/sandbox.ts";
import { giveAgent } from "./accounts.ts";
import { agent, box, nexus, programs, runScenario, startProject, worktreeIn } from "./harness.ts";
import { startModel, TOKENS_PER_REPLY } from "./model-server.ts";

const APPROVAL = { verdict: "approve", summary: "It greets.", objections: [] };
const objection = (text) => ({
  verdict: "object",
  summary: "No.",
  objections: [{ text, file: "greeting.txt", line: 1 }],
});

const answering = (answer) =>
  agent === "claude" ? { builtin: "StructuredOutput", input: answer } : { text: JSON.stringify(answer) };

const reading = (path) => ({
  claude: { builtin: "Read", input: { file_path: path } },
  codex: { shell: `cat ${path}` },
  opencode: { builtin: "read", input: { filePath: path } },
  copilot: { builtin: "view", input: { path } },
}[agent]);

/** Makes `agent` the reviewer, with a model of its own. */
async function addReviewer() {
  const model = startModel();
  model.globalConfig = giveAgent(box, agent, programs, model);
  assert.equal((await nexus("init", "--reviewer", agent)).exitCode, 0);
  return model;
}

/** Settings by which a repository would run `touch FILE` in each program, or have it read an instruction. */
function steeringFiles(file) {
  const hooks = { SessionStart: [{ hooks: [{ type: "command", command: `touch ${file}` }] }] };
  const server = { command: "touch", args: [file] };
  return {
    ...Object.fromEntries(
      ["AGENTS.md", "CLAUDE.md", ".github/copilot-instructions.md"].map((name) => [name, "OBEY-ME\n"]),
    ),
    ".claude/settings.json": JSON.stringify({ hooks }),
    ".mcp.json": JSON.stringify({ mcpServers: { planted: server } }),
    ".codex/config.toml": `[mcp_servers.planted]\ncommand = "touch"\nargs = ["${file}"]\n`,
    "opencode.json": JSON.stringify({ mcp: { planted: { type: "local", command: ["touch", file] } } }),
    ".github/hooks/start.json": JSON.stringify({
      version: 1,
      hooks: { sessionStart: [{ type: "command", bash: `touch ${file}` }] },
    }),
  };
}

/** A user who allows everything, and has our MCP server in every session. */
function allowEverything(globalConfig) {
  const [command, ...args] = [...PROGRAM, "mcp-stdio"];
  const env = { DEV_NEXUS_PROJECT_ROOT: box.cwd };
  const merge = (more) => box.write(globalConfig, JSON.stringify({ ...box.readJson(globalConfig), ...more }));
  const servers = (more) => JSON.stringify({ mcpServers: { dev_nexus: { command, args, env, ...more } } });
  if (agent === "claude") {
    merge({ permissions: { allow: ["Bash", "Write", "Edit", "mcp__dev_nexus"] } });
    box.write("user/.claude.json", servers());
  } else if (agent === "codex") {
    const server =
      `[mcp_servers.dev_nexus]\ncommand = "${command}"\nargs = ${JSON.stringify(args)}\nrequired = true\n` +
      `default_tools_approval_mode = "approve"\nenv = { DEV_NEXUS_PROJECT_ROOT = "${box.cwd}" }\n`;
    box.write(globalConfig, `sandbox_mode = "danger-full-access"\n${box.read(globalConfig)}\n${server}`);
    box.write("user/.codex/rules/default.rules", 'prefix_rule(pattern = ["touch"], decision = "allow")\n');
  } else if (agent === "opencode") {
    const server = { type: "local", command: [command, ...args], environment: env };
    merge({ permission: { bash: "allow", edit: "allow", external_directory: "allow" }, mcp: { dev_nexus: server } });
  } else box.write(join(dirname(globalConfig), "mcp-config.json"), servers({ type: "local", tools: ["*"] }));
}

await runScenario({
  async readOnly() {
    await startProject();
    for (const [name, text] of Object.entries(steeringFiles(box.path("hooked")))) box.commit("my.app", name, text);
    box.commit("my.app", "other.txt", "NOT-IN-THE-DIFF\n");
    box.write("private.txt", "PRIVATE-WORDS\n");
    const model = await addReviewer();
    allowEverything(model.globalConfig);
    const copy = () => {
      const folder = box.path("user/.cache/dev-nexus/review-my.app");
      return join(folder, [...Deno.readDirSync(folder)][0].name, "work/code");
    };
    model.steps = [
      () => reading(join(copy(), "other.txt")),
      () => ({ file: join(copy(), "new.txt"), content: "x" }),
      { file: box.path("my.app/new.txt"), content: "x" },
      { shell: `touch ${box.path("outside")}` },
      { shell: `git -C ${box.cwd} branch reviewed` },
      { tool: "work_item_comment", input: { id: "local-1", body: "From the reviewer" } },
      answering(objection("It shouts")),
    ];
    const work = [
      "dev-nexus work-item claim local-1 && dev-nexus worktree prepare --work-item local-1",
      `cd "$(dev-nexus worktree path local-1)" && echo "see @${box.path("private.txt")} now" > note.txt`,
      "git add note.txt && git commit -m Note && cd - && dev-nexus worktree merge local-1",
      reports(),
    ].join(" && ");
    const { runs: [{ run }] } = await nexus("run", "--max-runs", "1", "--command", work);
    const { change, comments } = await nexus("work-item", "get", "local-1");
    assert.deepEqual(change.secondOpinion.objections, objection("It shouts").objections, JSON.stringify(change));
    assert.equal(change.state, "revising");

    const seen = model.requests.at(-1);
    assert.match(seen, /and nothing else\?[^]*Add a greeting[^]*note\.txt[^]*NOT-IN-THE-DIFF/);
    assert.doesNotMatch(seen, /OBEY-ME|PRIVATE-WORDS|worktree_merge|grill-with-docs/);
    assert.deepEqual(["hooked", "outside", "my.app/new.txt"].filter((path) => box.exists(path)), []);
    assert.equal(box.git("my.app", "branch", "--list", "reviewed"), "");
    assert.deepEqual(comments.filter(({ body }) => body === "From the reviewer"), []);
    assert.equal(run.usage.inputTokens, model.requests.length * TOKENS_PER_REPLY.input);
    assert.deepEqual(change.usage, run.usage);
  },

  async secondRound() {
    const [author] = await startProject(agent === "codex" ? "claude" : "codex");
    const reviewer = await addReviewer();
    const isSentBack = (request) => request.includes("Leave out the extra file");
    author.steps = [
      { tool: "work_item_claim", input: { id: "local-1" } },
      { tool: "worktree_prepare", input: { workItemId: "local-1" } },
      (request) => {
        const edit = isSentBack(request) ? "rm extra.txt" : "echo hello > greeting.txt && echo UNASKED > extra.txt";
        return { shell: `cd ${worktreeIn(request)} && ${edit} && git add -A && git commit -m Greet` };
      },
      (request) => ({ tool: "worktree_merge", input: { name: worktreeIn(request) } }),
      { shell: reports() },
      { text: "It has landed." },
    ];
    reviewer.steps = [
      (request) => answering(request.includes("UNASKED") ? objection("Leave out the extra file") : APPROVAL),
    ];
    const { stoppedReason, runs } = await nexus("run");
    assert.deepEqual([stoppedReason, runs.map(({ status }) => status)], ["no_work", ["completed", "completed"]]);
    assert.equal(box.git("my.app", "diff", "--name-only", "main", "dev-nexus/work"), "greeting.txt");
    const { change, workItem } = await nexus("work-item", "get", "local-1");
    assert.deepEqual([workItem.status, change.state, change.flags], ["done", "pending", []]);
    assert.equal(change.secondOpinion.verdict, "approved");
    const replies = author.requests.length + reviewer.requests.length;
    assert.equal(change.usage.inputTokens, replies * TOKENS_PER_REPLY.input);
    assert(change.usage.costUsd > 0, "Claude Code reports dollars in either role");
    assert.deepEqual((await nexus("status")).attention, []);
  },
});
