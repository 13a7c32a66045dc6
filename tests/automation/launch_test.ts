import assert from "node:assert/strict";
import { launching, reports } from "../support/agents.ts";
import { component, sqliteTest, test } from "../support/sandbox.ts";

const writes = (text) => `printf %s '${text}' > "$DEV_NEXUS_AGENT_RESULT_FILE"`;
const environmentIn = (box, file) =>
  Object.fromEntries(box.read(file).trim().split("\n").map((line) => line.split(/=(.*)/, 2)));

test("the agent is handed its context and variables, in the project's folder and with no input", async (box) => {
  box.project(launching(`env > seen; cat > input; ${reports()}`, {
    target: { id: "t1", objective: "Ship" },
    publication: { targetBranch: "next", commandEnvironment: { TOOL_HOME: "home:.tool" } },
  }));
  await box.item("Later");
  await box.item("Urgent", "--component", "addon", "--priority", 0);
  box.write("suite/.dev-nexus/automation/target-state.md", "\ufeffNotes\r\n");
  box.env.GIT_EDITOR = "mine";
  const result = await box.ok("automation", "run-once", "--run-id", "r1");

  const env = environmentIn(box, "suite/seen");
  const expected = {
    DEV_NEXUS_RUN_ID: "r1",
    DEV_NEXUS_PROJECT_ROOT: box.root,
    DEV_NEXUS_SOURCE_ROOT: box.path("sources/core"),
    DEV_NEXUS_AUTOMATION_MODE: "agent_launch",
    DEV_NEXUS_COMPONENT_IDS: "core,addon",
    DEV_NEXUS_ELIGIBLE_WORK_ITEM_IDS: "local-1,local-1",
    DEV_NEXUS_AGENT_RESULT_OPTIONAL_FIELDS: "commitIds,verification,publicationDecision,error",
    DEV_NEXUS_AGENT_CONTEXT_FILE: result.contextFile,
    DEV_NEXUS_COORDINATOR_PROFILE_ID: "",
    DEV_NEXUS_PUBLICATION_TARGET_BRANCH: "next",
    DEV_NEXUS_PUBLICATION_COMMAND_ENV_KEYS: "TOOL_HOME",
    DEV_NEXUS_PUBLICATION_MANUAL_ACTOR_HANDLE: "",
    TOOL_HOME: box.path("user/.tool"),
    GIT_EDITOR: "mine",
    GIT_SEQUENCE_EDITOR: "true",
  };
  assert.deepEqual(Object.fromEntries(Object.keys(expected).map((name) => [name, env[name]])), expected);
  assert.equal(box.read("suite/input"), "");

  const context = box.readJson(result.contextFile);
  assert.deepEqual(context.eligibleWorkItems.map(({ componentId, title }) => [componentId, title]), [[
    "addon",
    "Urgent",
  ], ["core", "Later"]]);
  assert.deepEqual([context.target.stateMarkdown, context.result.statuses], ["Notes\n", [
    "completed",
    "failed",
    "blocked",
  ]]);
  const { provider, capabilities } = context.components[0].workTracker;
  assert.deepEqual([provider, capabilities.comment], ["local", true]);
  assert.equal(result.run.verification[0].status, "passed");
  assert.doesNotMatch(box.git("suite", "status", "--porcelain", "-uall"), /agent-launches/);
});

test("what makes a run fail, and what its record then says", async (box) => {
  box.project(launching(null, { backoff: { baseDelayMs: 1, maxDelayMs: 1, failureLimit: 99 } }));
  await box.item("Work");
  const cases = [
    ["echo oops >&2", "no_result", /wrote no result.*oops/],
    [`${reports()}; exit 7`, "exit_code", /exited with code 7.*had reported completed/],
    ["kill -9 $$", "exit_code", /killed by SIGKILL/],
    ["no-such-agent", "exit_code", /code 127.*no-such-agent/],
    [writes('{"status": "completed",\n"summary": }'), "invalid_result", /result\.json, line 2/],
    [
      writes('{"status": "finished", "summary": "x"}'),
      "invalid_result",
      /status must be one of completed, failed, blocked, but is "finished"/,
    ],
    [writes('{"status": "completed"}'), "invalid_result", /summary is required/],
    [writes("[]"), "invalid_result", /must be an object/],
    ['yes | head -c 5000000 > "$DEV_NEXUS_AGENT_RESULT_FILE"', "invalid_result", /limit of 4 MB/],
    ['mkfifo "$DEV_NEXUS_AGENT_RESULT_FILE"', "invalid_result", /not a regular file/],
  ];
  for (const [command, reason, summary] of cases) {
    const result = await box.json("automation", "run-once", "--command", command);
    assert.deepEqual([result.exitCode, result.status, result.reason], [3, "failed", reason], command);
    assert.match(result.summary, summary);
    assert.equal(result.run.overruledReport?.status, command.endsWith("exit 7") ? "completed" : undefined);
  }
});

test("a result reads the same with nulls, comments, a BOM and a status in any case", async (box) => {
  const text =
    '\ufeff{ // by hand\r\n"status": "Blocked", "summary": "naïve", "commitIds": null, "publicationDecision": null,' +
    '"verification": [{"command": "make", "status": "not run"},], "mood": "fine",}';
  box.project(launching(writes(text)));
  await box.item("Work");
  const { status, summary, reason, launch } = await box.json("automation", "run-once");
  assert.deepEqual([status, summary, reason, launch.verification[1].status], ["blocked", "naïve", null, "not_run"]);
});

test("a result may stand in a Markdown fence", async (box) => {
  box.project(launching(writes('```json\n{"status": "completed", "summary": "```"}\n```\n')));
  await box.item("Work");
  assert.equal((await box.ok("automation", "run-once")).summary, "```");
});

test("a result left by an earlier run with the same id is never accepted, and both logs stay", async (box) => {
  box.project(launching(`echo one; ${reports()}`));
  await box.item("Work");
  const first = await box.ok("automation", "run-once", "--run-id", "same");
  const second = await box.json("automation", "run-once", "--run-id", "same", "--command", "echo two");
  assert.equal(second.reason, "no_result");
  assert.deepEqual([box.read(first.logFile), box.read(second.logFile)], ["one\n", "two\n"]);
});

test("a run id cannot lead out of the launch folder", async (box) => {
  box.project(launching(reports()));
  for (const id of ["../x", "a/b", "..", "-x y"]) {
    await box.refused("usage", "automation", "run-once", `--run-id=${id}`);
  }
});

test("a profile's command and arguments stay whole words, with their prefixes expanded", async (box) => {
  box.write("suite/my agent", `#!/bin/sh\nprintf '%s\\n' "$@" > args\n${reports()}\n`, 0o755);
  const profile = {
    id: "own",
    executor: "script",
    command: "projectRoot:my agent",
    args: ["two words", "$HOME;'x'", "home:notes"],
  };
  box.project(launching(null, { agent: { coordinatorProfileId: "own", profiles: [profile] } }));
  await box.item("Work");
  await box.ok("automation", "run-once");
  assert.equal(box.read("suite/args"), `two words\n$HOME;'x'\n${box.path("user/notes")}\n`);
  const [shown] = (await box.ok("automation", "agent-profiles")).profiles;
  assert.deepEqual([shown.command, shown.commandConfigured, shown.argsCount, shown.safety.profile], [
    undefined,
    true,
    3,
    "local",
  ]);
});

test("without a command nothing is locked or recorded", async (box) => {
  box.project(launching(null));
  await box.item("Work");
  assert.match(await box.refused("no_agent_command", "automation", "run-once"), /--command/);
  assert.equal((await box.ok("automation", "runs")).runCount, 0);
});

test("disabled automation leaves no record, and idle attempts share one", async (box) => {
  box.project();
  assert.equal((await box.ok("automation", "run-once")).reason, "disabled");
  assert.equal((await box.ok("automation", "runs")).runCount, 0);
  box.configure(launching(reports()));
  for (let attempt = 0; attempt < 3; attempt++) {
    assert.equal((await box.ok("automation", "run-once")).status, "skipped");
  }
  assert.deepEqual((await box.ok("automation", "runs")).runs.map(({ reason, count }) => [reason, count]), [[
    "idle",
    3,
  ]]);
});

test("preflight blocks, names the cause, and launches nothing", async (box) => {
  box.project(launching("touch launched"));
  await box.item("Work");
  const subagent = {
    coordinatorProfileId: "p",
    profiles: [{ id: "p", executor: "x", intendedUse: "subagent", command: "x" }],
  };
  const cases = [
    [{ ...launching("touch launched"), components: [component("core"), component("gone")] }, /source of gone/],
    [
      { ...launching("touch launched"), components: [component("core", { workTracking: null })] },
      /No component has a work tracker/,
    ],
    [launching("touch launched", { selector: { lables: ["auto"] } }), /selector\.lables \(did you mean labels\?\)/],
    [launching("touch launched", { budget: { maxRun: 1 } }), /budget\.maxRun/],
    [launching("touch launched", { safety: { allowAll: true } }), /safety\.allowAll/],
    [launching("touch launched", { publication: { psuh: true } }), /publication\.psuh/],
    [launching("touch launched", { selecter: {} }), /did you mean selector/],
    [launching(null, { agent: subagent }), /for subagents only/],
  ];
  for (const [config, cause] of cases) {
    box.configure(config);
    await box.ok("automation", "resume");
    assert.equal((await box.ok("automation", "status")).status, "blocked", String(cause));
    const { exitCode, status, summary } = await box.json("automation", "run-once");
    assert.deepEqual([exitCode, status], [3, "blocked"]);
    assert.match(summary, cause);
  }
  assert(!box.exists("suite/launched"));
});

sqliteTest(
  "backoff doubles up to its maximum, passes over skipped runs, and ends at the failure limit",
  async (box) => {
    box.project(launching("exit 1", { backoff: { baseDelayMs: 1000, maxDelayMs: 3000, failureLimit: 4 } }));
    await box.item("Work");
    box.now = new Date("2030-01-01T00:00:00Z");
    for (const delayMs of [1000, 2000, 3000]) {
      const { run } = await box.json("automation", "run-once");
      assert.equal((await box.ok("automation", "run-once")).reason, "backoff");
      const { status, backoff } = await box.ok("automation", "status");
      const retryAfter = new Date(+box.now + delayMs).toISOString();
      assert.deepEqual([status, backoff.delayMs, backoff.retryAfter, run.nextRunNotBefore], [
        "backoff",
        delayMs,
        retryAfter,
        retryAfter,
      ]);
      box.now = new Date(retryAfter);
    }
    await box.json("automation", "run-once");
    box.now = new Date("2031-01-01T00:00:00Z");
    const { status, backoff, remedy } = await box.ok("automation", "status");
    assert.deepEqual([status, backoff.retryAfter, backoff.shouldRun], ["backoff", null, false]);
    assert.match(remedy, /automation resume/);
    assert.equal((await box.ok("automation", "resume")).status, "ready");
  },
);

test("a lock file of DevNexus 0.1 is honoured until it expires, and an unreadable one blocks", async (box) => {
  box.project(launching(reports()));
  await box.item("Work");
  const lockFile = "suite/.dev-nexus/automation/run.lock";
  const seen = async (text) => {
    box.write(lockFile, text);
    const { status, lock } = await box.ok("automation", "status");
    return [status, lock.status];
  };
  assert.deepEqual(await seen('{"runId": "old", "expiresAt": "2999-01-01T00:00:00Z"}'), ["locked", "active"]);
  assert.deepEqual(await seen("{"), ["blocked", "invalid"]);
  assert.deepEqual(await seen('{"runId": "old", "expiresAt": "2001-01-01T00:00:00Z"}'), ["ready", "stale"]);
  assert.equal((await box.ok("automation", "run-once")).status, "completed");
  assert(!box.exists(lockFile));
});

test("the ledger shows the newest runs, while the store keeps all", async (box) => {
  box.project(launching(reports(), { ledger: { retention: 2 } }));
  await box.item("Work");
  for (const id of ["a", "b", "c"]) await box.ok("automation", "run-once", "--run-id", id);
  const ledger = box.readJson("suite/.dev-nexus/automation/runs.json");
  assert.deepEqual([ledger.version, ledger.runs.map(({ id }) => id)], [1, ["b", "c"]]);
  assert.deepEqual((await box.ok("automation", "runs", "--limit", 9)).runs.map(({ id }) => id), ["a", "b", "c"]);
});

test("enqueue fills in the selector, and refuses what it would miss before creating it", async (box) => {
  box.project(
    launching(null, {
      selector: { statuses: ["ready"], labels: ["auto"], assignees: ["bot"], excludeLabels: ["hold"] },
    }),
  );
  const { workItem } = await box.ok("automation", "enqueue", "--title", "Go", "--label", "ui");
  assert.deepEqual([workItem.status, workItem.labels, workItem.assignees], ["ready", ["auto", "ui"], ["bot"]]);
  assert.match(
    await box.refused("not_selected", "automation", "enqueue", "--title", "No", "--label", "HOLD"),
    /excluded label/,
  );
  await box.refused("not_selected", "automation", "enqueue", "--title", "No", "--status", "todo");
  assert.equal((await box.ok("work-item", "list")).workItems.length, 1);
});

test("read-only commands make no file and run nothing", async (box) => {
  box.project(launching("touch launched"));
  for (
    const words of [
      "status",
      "automation status",
      "automation eligible-work",
      "automation target-report",
      "automation runs",
      "work-item list",
    ]
  ) {
    await box.ok(...words.split(" "));
  }
  assert.deepEqual([...Deno.readDirSync(box.root)].map(({ name }) => name).sort(), [
    ".git",
    "README.md",
    "dev-nexus.project.json",
  ]);
  assert(!box.exists("suite/.git/dev-nexus"));
});

test("a token that an agent prints or reports is in no log and no record", async (box) => {
  const token = "token-of-the-test-0123";
  box.env.SOME_TOKEN = token;
  const result = `{"status":"completed","summary":"used %s"}`;
  box.project(launching(`env; printf '${result}' "$SOME_TOKEN" > "$DEV_NEXUS_AGENT_RESULT_FILE"`));
  await box.item("Work");
  const { summary, logFile } = await box.ok("automation", "run-once");
  assert.equal(summary, "used ***");
  assert.match(box.read(logFile), /SOME_TOKEN=\*\*\*\n/);
  assert(!JSON.stringify(await box.ok("automation", "runs")).includes(token));
});

test("a ledger's path that names another file leaves that file alone", async (box) => {
  box.project(launching(reports()));
  await box.item("Work");
  await box.ok("automation", "run-once");
  box.configure(launching(reports(), { ledger: { path: "README.md" } }));
  assert.match((await box.run("automation", "run-once")).stderr, /README\.md .* left as it is/);
  assert.equal(box.read("suite/README.md"), "README.md\n");
});
