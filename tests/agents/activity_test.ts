import assert from "node:assert/strict";
import { AgentWatch } from "../../lib/automation/modes/agent-watch.ts";
import { asRunActivity } from "../../lib/backlog/runs/activity.ts";
import { takeFileLock } from "../../lib/system/files/lock.ts";
import { connect } from "../mcp/client.ts";
import { launching, reports, UNTIL_GO } from "../support/agents.ts";
import { test, until } from "../support/sandbox.ts";

const IDLE_MS = 4000;
const OUTLASTS_THE_LIMIT = `sleep ${IDLE_MS / 1000 + 1}`;
const safety = { allowDependencyInstall: true };
const publication = { strategy: "local_only" };

/** A project whose agent runs `line`, and whose item has a worktree with one commit. */
async function withWork(box, line, more = {}) {
  box.project(launching(line, { publication, ...more }));
  await box.item("Work");
  const { worktree } = await box.ok("worktree", "prepare", "--work-item", "local-1");
  box.commit(worktree.worktreePath, "work.txt");
}

test("a silent check counts as the agent's activity, and the agent's own silence afterwards does not", async (box) => {
  await withWork(box, "dev-nexus worktree merge local-1; sleep 600", {
    agent: { idleTimeoutMs: IDLE_MS },
    verification: { fullCommands: [OUTLASTS_THE_LIMIT] },
  });
  const { run } = await box.json("automation", "run-once");
  assert.deepEqual([run.reason, box.git("sources/core", "show", "main:work.txt")], ["idle_timeout", "work.txt"]);
});

test("waiting in the merge queue counts as activity", async (box) => {
  await withWork(box, `dev-nexus worktree merge local-1 && ${reports()}`, { agent: { idleTimeoutMs: IDLE_MS } });
  const queue = await takeFileLock(box.path("sources/core/.git/dev-nexus/merge.lock"));
  const run = box.ok("automation", "run-once", "--run-id", "r1");
  await until(() => box.exists("suite/.dev-nexus/automation/agent-launches/r1/activity"));
  await box.start(["sh", "-c", OUTLASTS_THE_LIMIT]).ended;
  queue.close();
  assert.equal((await run).status, "completed");
});

test("a silent install during prepare counts as activity", async (box) => {
  box.project(launching(`dev-nexus worktree prepare --work-item local-1 && ${reports()}`, {
    agent: { idleTimeoutMs: IDLE_MS },
    setup: { commands: [`${OUTLASTS_THE_LIMIT}; touch ${box.path("installed")}`] },
    safety,
  }));
  await box.item("Work");
  assert.deepEqual([(await box.ok("automation", "run-once")).status, box.exists("installed")], ["completed", true]);
});

test("a command that was killed no longer counts as activity", async (box) => {
  const line = `dev-nexus worktree merge local-1 & ${UNTIL_GO}; kill -9 $!; sleep 600`;
  await withWork(box, line, {
    agent: { idleTimeoutMs: IDLE_MS },
    verification: { fullCommands: ['touch "$DEV_NEXUS_PROJECT_ROOT/go"; sleep 600'] },
  });
  const { run } = await box.json("automation", "run-once");
  assert.deepEqual([run.reason, box.exists("suite/go")], ["idle_timeout", true]);
});

test("a command counts only for its own run, and in a run without a timeout not for ever", async (box) => {
  box.project(launching("true"));
  box.write("suite/.dev-nexus/automation/agent-launches/r1/context.json", "{}");
  box.now = new Date();
  await box.workspace((workspace) =>
    asRunActivity(workspace, () => {
      const [own, other] = ["r1", "r2"].map((id) => new AgentWatch(workspace, { run: { id } }, null));
      assert.deepEqual([own.isWaitingForCommand(null), other.isWaitingForCommand(null)], [true, false]);
      box.now = new Date(box.now.getTime() + 3 * 3_600_000);
      assert.deepEqual([own.isWaitingForCommand(null), own.isWaitingForCommand(4 * 3_600_000)], [false, true]);
      return Promise.resolve();
    }), { env: { ...box.env, DEV_NEXUS_RUN_ID: "r1" } });
});

test("a long tool call sends rising progress that names the check, if the client asks for it", async (box) => {
  await withWork(box, "true", { verification: { fullCommands: [`: the tests; ${UNTIL_GO}`] } });
  await using client = connect(box);
  const sent = () => client.lines.map((line) => JSON.parse(line)).filter(({ method }) => method);
  const call = { name: "worktree_merge", arguments: { name: "local-1" }, _meta: { progressToken: 0 } };
  const answer = client.request("tools/call", call);
  await until(() => sent().length >= 2 && sent().at(-1).params.message.startsWith("Running : the tests"));
  box.write("suite/go", "");
  assert.match((await answer).result.content[0].text, /"status":"merged"/);
  assert.deepEqual(
    sent().map(({ method, params }) => [method, params.progressToken, params.progress]),
    sent().map((_, index) => ["notifications/progress", 0, index + 1]),
  );
});

test("a check or an install that fails inside a sandbox points to the tool", async (box) => {
  await withWork(box, "true", { verification: { fullCommands: ["exit 1"] } });
  const merge = async () => (await box.json("worktree", "merge", "local-1")).remedy;
  assert.doesNotMatch(await merge(), /sandbox/);
  box.env.CODEX_SANDBOX_NETWORK_DISABLED = "1";
  assert.match(await merge(), /sandbox of Codex.*MCP tool worktree_merge/);
  box.configure(launching("true", { setup: { commands: ["exit 1"] }, safety }));
  assert.match(await box.refused("setup_failed", "worktree", "prepare", "--topic", "x"), /MCP tool worktree_prepare/);
});
