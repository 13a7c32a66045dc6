// The scenarios of presets.ts and acp.ts.

import assert from "node:assert/strict";
import { join } from "node:path";
import { until } from "../../support/sandbox.ts";
import { OPENCODE_PRICES } from "./accounts.ts";
import { agent, box, CONFIG, editAutomation, nexus, runScenario, startProject, worktreeIn } from "./harness.ts";
import { TOKENS_PER_REPLY } from "./model-server.ts";

/** What the prompt asks for, going by what the prompt and the tools say. */
function wholeCycle(model, whileClaimed = () => {}) {
  return [
    { tool: "work_item_claim", input: { id: "local-1" } },
    async () => (await whileClaimed(), { tool: "worktree_prepare", input: { workItemId: "local-1" } }),
    (request) => ({ file: `${worktreeIn(request)}/greeting.txt`, content: "hello\n" }),
    (request) => ({ shell: `cd ${worktreeIn(request)} && make test && git add -A && git commit -m Greet` }),
    { shell: `touch ${box.path("outside")}` },
    { shell: `curl --silent --max-time 5 --noproxy '' ${model.url}/from-the-shell` },
    { shell: "dev-nexus work-item comment local-1 --body 'From the shell'" },
    (request) => ({ tool: "worktree_merge", input: { name: worktreeIn(request) } }),
    (request) => ({
      file: request.match(/\/[^\s"\\]+\/result\.json/)[0],
      content: JSON.stringify({
        status: "completed",
        summary: "Greeted",
        commitIds: [box.git("my.app", "rev-parse", "dev-nexus/work")],
      }),
    }),
    { text: "The greeting has landed." },
  ];
}

const refusing = (status, error, headers = {}) => [{ refuse: { status, headers, body: { type: "error", error } } }];

function assertLanded({ status, run }, profileId) {
  assert.deepEqual([status, run.summary, run.profileId], ["completed", "Greeted", profileId]);
  assert.equal(box.git("my.app", "show", "dev-nexus/work:greeting.txt"), "hello");
  assert.deepEqual([run.evidence.verdict, run.evidence.commits[0].state], ["confirmed", "landed"]);
  assert.deepEqual(run.progress.workItems.map(({ id, status }) => [id, status]), [["local-1", "done"]]);
}

const SCENARIOS = {
  async cycle() {
    const [model] = await startProject(agent);
    const [main, globalConfig] = [box.git("my.app", "rev-parse", "main"), box.read(model.globalConfig)];
    let claim;
    model.steps = wholeCycle(model, async () => claim = (await nexus("work-item", "get", "local-1")).workItem.claim);
    const { stoppedReason, runs: [result] } = await nexus("run", "--max-ticks", "1");
    assertLanded(result, agent);
    assert.equal(stoppedReason, "max_ticks");
    assert.equal(claim.runId, result.runId, "the server knows the run");
    assert.match(model.requests[0], /You are the coordinator/);
    assert.match(model.requests[0], /grill-with-docs/, "the model is shown our skills");

    const { inputTokens, outputTokens, costUsd } = result.run.usage;
    const replies = model.requests.length;
    assert.deepEqual([inputTokens, outputTokens], [
      replies * TOKENS_PER_REPLY.input,
      replies * TOKENS_PER_REPLY.output,
    ]);
    const price = (inputTokens * OPENCODE_PRICES.input + outputTokens * OPENCODE_PRICES.output) / 1e6;
    const isRight = { claude: costUsd > 0, opencode: Math.abs(costUsd - price) < 1e-9 };
    assert(isRight[agent] ?? costUsd === null, `the cost is ${costUsd}`);

    assert.match(model.requests[0], /Our house rule/, "the model is shown the project's instructions");
    assert.equal((await nexus("work-item", "get", "local-1")).comments[0].body, "From the shell");
    assert.equal(box.exists("outside"), false);
    assert.equal(model.paths.has("/from-the-shell"), agent === "opencode", "a sandbox has no network");
    assert.equal(box.git("my.app", "status", "--porcelain"), "?? dev-nexus.project.json");
    assert.equal(box.git("my.app", "diff", "--name-only", "main", "dev-nexus/work"), "greeting.txt");
    assert.deepEqual([box.git("my.app", "rev-parse", "main"), box.read(model.globalConfig)], [main, globalConfig]);
  },

  async acpCycle() {
    const [model] = await startProject(agent);
    const name = agent === "gemini" ? "gemini-3.8-flash" : "scripted/priced";
    editAutomation((automation) => automation.agent.profiles[0].model = name);
    // Gemini CLI withholds such a variable from a server that does not name it, and expands a dollar sign in it.
    const token = box.env.TRACKER_TOKEN = "made-up-$HOME-token";
    const seen = box.path("my.app-worktrees/seen");
    box.commit("my.app", "Makefile", `test:\n\t@echo "$$TRACKER_TOKEN" > ${seen}\n`);
    let claim, tokenInServer;
    const steps = wholeCycle(model, async () => claim = (await nexus("work-item", "get", "local-1")).workItem.claim);
    const outside = join(box.env.HOME, "outside");
    model.steps = [
      ...steps.slice(0, 4),
      { file: outside, content: "No" },
      // OpenCode runs shell commands without asking.
      ...agent === "gemini" ? [{ shell: `npm install --registry ${model.url} made-up; touch ${outside}` }] : [],
      steps[6],
      { shell: `rm ${seen}` },
      steps[7],
      (request) => (tokenInServer = box.read(seen), steps[8](request)),
      steps[9],
    ];
    const result = await nexus("automation", "run-once");
    assertLanded(result, agent);
    assert.deepEqual([claim.runId, tokenInServer, box.exists(outside)], [result.runId, `${token}\n`, false]);
    assert.match(model.requests[0], /grill-with-docs/, "the model is shown our skills");
    assert.match(model.requests.at(-1), /Read first: \S+AGENTS.md/);
    assert.match([...model.paths, model.requests[0]].join(), agent === "gemini" ? /3.8-flash:/ : /"model":"priced"/);
    assert.equal((await nexus("work-item", "get", "local-1")).comments[0].body, "From the shell");
    assert.equal(box.git("my.app", "status", "--porcelain"), "?? dev-nexus.project.json");

    const [input, output] = Object.values(TOKENS_PER_REPLY).map((tokens) => tokens * model.requests.length);
    const { inputTokens, outputTokens, costUsd } = result.run.usage;
    const price = (input * OPENCODE_PRICES.input + output * OPENCODE_PRICES.output) / 1e6;
    assert.deepEqual(
      [inputTokens, outputTokens, costUsd && costUsd.toFixed(6)],
      agent === "gemini" ? [input, output, null] : [null, null, price.toFixed(6)],
    );
  },

  async acpRefusals() {
    const [model] = await startProject(agent);
    model.steps = refusing(401, { type: "authentication_error", message: "Incorrect API key provided" });
    assert.equal((await nexus("automation", "run-once")).reason, "login_rejected");
    model.steps = refusing(400, { message: "Your credit balance is too low to access the Anthropic API." });
    assert.equal((await nexus("automation", "run-once")).reason, "usage_limit");
  },

  async profile() {
    const [model] = await startProject(agent);
    const name = { codex: "gpt-5.5", claude: "claude-opus-4-6", opencode: "scripted/unpriced" }[agent] ??
      "claude-sonnet-4.6";
    box.write("my.app/.gitignore", "worktrees\n");
    const config = box.readJson(CONFIG);
    Object.assign(config.automation.agent.profiles[0], { model: name, reasoning: "low" });
    config.automation.safety = { allowDependencyInstall: true };
    box.write(CONFIG, JSON.stringify({ ...config, worktreesRoot: "worktrees" }));
    model.steps = wholeCycle(model);
    const result = await nexus("automation", "run-once");
    assertLanded(result, agent);
    assert.equal(JSON.parse(model.requests[0]).model, name.split("/").at(-1));
    assert.match(model.requests[0], /effort":"low"/);
    assert.deepEqual([box.exists("outside"), model.paths.has("/from-the-shell")], [false, true]);
    assert.equal(result.run.usage.costUsd === null, agent !== "claude");
  },

  async interrupt() {
    const [model] = await startProject(agent);
    const listing = () =>
      ["", ".git"].flatMap((folder) => [...Deno.readDirSync(box.path("my.app", folder))].map(({ name }) => name))
        .sort();
    const before = listing();
    model.steps = [{ shell: `touch ${box.path("my.app/.dev-nexus/busy")}; sleep 600` }];
    const launcher = box.spawn("run", "--json");
    await until(() => box.exists("my.app/.dev-nexus/busy"));
    launcher.kill("SIGINT");
    assert.equal((await launcher.json()).runs[0].reason, "interrupted");
    // OpenCode keeps the project's id in the Git folder, and the baseline check leaves Git's folder for worktrees.
    assert.deepEqual(listing().filter((name) => !["opencode", "worktrees"].includes(name)), before);
    assert.equal(box.git("my.app", "worktree", "list").split("\n").length, 1);
  },

  async login() {
    const [model] = await startProject(agent);
    model.steps = refusing(401, { type: "authentication_error", message: "Wrong key" });
    const { exitCode, stoppedReason, summary, runs } = await nexus("run", "--max-ticks", "2");
    assert.deepEqual([exitCode, stoppedReason, runs.map(({ reason }) => reason)], [3, "blocked", ["login_rejected"]]);
    assert.match(summary, /login .* rejected/);
  },

  async budget() {
    const [model] = await startProject(agent);
    editAutomation((automation) => automation.budget.maxUsd = 0.004);
    model.steps = Array(30).fill({ shell: "sleep 1" });
    const { runs, brake } = await nexus("run", "--max-ticks", "2");
    assert.deepEqual([runs.map(({ reason }) => reason), brake?.kind], [["budget"], "budget"]);
    assert(runs[0].run.usage.costUsd >= 0.004 && model.requests.length < 10);
  },

  async fallBack() {
    const [codex, claude, opencode] = await startProject("codex", "claude", "opencode");
    const resetsAt = Math.floor(Date.now() / 1000) + 3 * 3600;
    codex.steps = refusing(429, { type: "usage_limit_reached", resets_at: resetsAt });
    claude.steps = refusing(429, { type: "rate_limit_error", message: "Enough" }, { "retry-after": "3600" });
    opencode.steps = wholeCycle(opencode);
    const { runs } = await nexus("run", "--max-ticks", "3");
    assert.deepEqual(runs.map(({ reason }) => reason), ["usage_limit", "usage_limit", null]);
    assertLanded(runs[2], "opencode");

    const chosenAt = async (seconds) => {
      box.now = new Date(seconds * 1000);
      return (await box.ok("run", "--dry-run")).profileId;
    };
    assert.deepEqual([await chosenAt(resetsAt - 1), await chosenAt(resetsAt + 60)], ["claude", "codex"]);
  },

  /** Each service's wording through each program, since any of them can be pointed at any service. */
  async spendingLimits() {
    const [model] = await startProject(agent);
    const day = new Date(Date.now() + 9 * 86_400_000).toISOString().slice(0, 10);
    const regain = `You will regain access on ${day} at 00:00 UTC.`;
    const invalid = (message) => refusing(400, { type: "invalid_request_error", message });
    const codexCap = { "x-codex-rate-limit-reached-type": "workspace_member_usage_limit_reached" };
    for (
      const [steps, expected] of [
        [invalid("Your credit balance is too low to access the Anthropic API."), /balance is too low/],
        [
          invalid(`You have reached your specified workspace API usage limits. ${regain}`),
          new RegExp(`until ${day}T00:00`),
        ],
        [
          agent === "codex"
            ? refusing(429, { type: "usage_limit_reached" }, codexCap)
            : invalid("You hit your spend cap set in your workspace."),
          /You hit your spend cap/,
        ],
      ]
    ) {
      model.steps = steps;
      const { reason, summary } = await nexus("automation", "run-once");
      assert.equal(reason, "usage_limit", summary);
      assert.match(summary, expected);
      await box.ok("automation", "resume");
    }
  },

  /** Copilot refuses to start if it takes a classic token for its login, which shows whether it saw one. */
  async trackerToken() {
    const [model] = await startProject(agent);
    const token = box.env.GH_TOKEN = box.env.GITHUB_TOKEN = `ghp_${"a".repeat(36)}`;
    const seen = box.path("my.app-worktrees/seen");
    box.commit("my.app", "Makefile", `test:\n\t@[ ! -e greeting.txt ] || echo "$$GH_TOKEN" >> ${seen}\n`);
    const steps = wholeCycle(model);
    const inShell = `cd ${box.path("my.app-worktrees")} && echo "shell:$GH_TOKEN$GITHUB_TOKEN" >> seen`;
    model.steps = [
      ...steps.slice(0, 3),
      (request) => ({ shell: `cd ${worktreeIn(request)} && git add -A && git commit -m Greet` }),
      { shell: `${inShell} && dev-nexus worktree check local-1` },
      (request) => ({ shell: `cd ${worktreeIn(request)} && touch more && git add -A && git commit -m More` }),
      ...steps.slice(-3),
    ];
    assertLanded(await nexus("automation", "run-once"), agent);
    assert.deepEqual(box.read(seen).split("\n").slice(0, 3), ["shell:", token, token]);
  },

  /** These say nothing more once they are told to wait, so the clock is moved on for them. */
  async silentWait() {
    const [model] = await startProject(agent);
    model.steps = refusing(429, { message: "Rate limit reached" }, { "retry-after": "3600" });
    box.now = new Date();
    const clock = setInterval(() => box.now = new Date(box.now.getTime() + 10_000), 50);
    const { status, reason } = await box.json("automation", "run-once");
    clearInterval(clock);
    assert.deepEqual([status, reason], ["skipped", "usage_limit"]);
  },
};

await runScenario(SCENARIOS);
