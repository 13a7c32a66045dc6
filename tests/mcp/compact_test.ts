import assert from "node:assert/strict";
import { leaveFeedback } from "../../lib/backlog/attempts/feedback.ts";
import { compactResult } from "../../lib/mcp/compact/results.ts";
import { component, test } from "../support/sandbox.ts";
import { connect } from "./client.ts";
import { asLaunchedAgent, withPreset } from "./launched.ts";

const COMPACT = { tools: "core", compact: true };
const giveFeedback = (box, id, text) =>
  box.workspace((open) =>
    leaveFeedback(open, { componentId: "core", id }, { author: "CI", text, file: "a.js", line: 7 })
  );

test("compact results keep warnings, failed checks, feedback, comments and hints", async (box) => {
  box.project({ ...withPreset({ verification: { focusedCommands: ["true", "echo Broken here; false"] } }), nmae: "x" });
  await box.item("First", "--description", "Do it well");
  await box.ok("work-item", "comment", "local-1", "--body", "Mind the tabs");
  await giveFeedback(box, "local-1", "A line of the log\n".repeat(200));
  await using client = connect(box, COMPACT);
  await using long = connect(box, { tools: "core" });
  const id = "local-1";

  const claim = await client.call("work_item_claim", { id });
  assert.deepEqual(claim.past, (await long.call("work_item_claim", { id, token: claim.token })).past);
  assert.deepEqual([claim.workItem.description, claim.comments[0].body], ["Do it well", "Mind the tabs"]);
  assert.match(claim.warnings[0], /unknown key nmae/);
  const lost = await client.call("work_item_claim", { id });
  assert.deepEqual([lost.claimed, lost.refused], [false, (await long.call("work_item_claim", { id })).refused]);

  const { worktree: { worktreePath }, briefing } = await client.call("worktree_prepare", { id });
  assert.match(briefing, /stash[^]*ports: \d+[^]*Install no[^]*Check: echo Broken[^]*worktree_merge/);
  box.commit(worktreePath, "work.txt");
  const scrap = box.write(`${worktreePath}/scrap`, "");
  for (const tool of ["worktree_check", "worktree_merge"]) {
    const [short, full] = [await client.call(tool, { id }), await long.call(tool, { id })];
    for (const key of ["status", "reason", "summary", "remedy", "uncommitted", "files"]) {
      assert.deepEqual(short[key], full[key], `${tool} ${key}`);
    }
    assert(short.remedy && !short.worktree && full.worktree.sourceRoot);
  }
  Deno.removeSync(scrap);
  const { reason, verification: [passed, failed] } = await client.call("worktree_merge", { id });
  assert.deepEqual([reason, passed, failed.output], ["check_failed", { command: "true", status: "passed" }, [
    "Broken here",
  ]]);
  assert.match(await client.refused("unknown_item", "work_item_get", { id: "9" }), /dev-nexus work-item list/);
  assert.deepEqual(await client.call("work_item_get", { id, full: true }), await long.call("work_item_get", { id }));
  assert.equal((await client.call("work_item_set_status", { id, status: "blocked" })).workItem.status, "blocked");
  assert.deepEqual((await client.call("eligible_work")).components, []);
});

test("what the claim could not show whole, or never showed, is in the briefing that the result names", async (box) => {
  box.project(withPreset());
  const [description, log] = ["Described. ".repeat(2000), "Logged. ".repeat(3000)].map((text) => `${text}The end.`);
  await box.item("Long", "--description", description);
  await box.item("Sent back");
  await box.item("Never claimed here");
  await giveFeedback(box, "local-2", log);
  await using client = connect(box, COMPACT);
  for (const id of ["local-1", "local-2"]) {
    assert.match((await client.call("work_item_claim", { id })).omitted.join(), /the first \d+ of.*briefing file/);
  }
  for (const [id, text] of [["local-1", description], ["local-2", log], ["local-3", "Never claimed here"]]) {
    const [, file] = (await client.call("worktree_prepare", { id })).briefing.match(/^Read (.*) before you start/);
    assert(box.read(file).includes(text), id);
  }
});

test("a launched agent is listed each tool that its prompt names, and told its limits and its plugins", async (box) => {
  const components = [
    component("core", { publication: { strategy: "direct_integration", push: true } }),
    component("addon", { publication: { strategy: "review_handoff", push: true } }),
  ];
  const capabilities = [
    { kind: "setup_obligation", id: "a", description: "Start the emulator" },
    { kind: "worker_briefing_fragment", id: "b", title: "Style", body: "Use tabs.", provenance: "manifest" },
  ];
  box.project({
    ...withPreset({ safety: { allowLiveServices: true } }),
    components,
    plugins: [{ id: "p", capabilities }],
  });
  for (const id of ["core", "addon"]) {
    box.git(".", "clone", "--quiet", "--bare", `sources/${id}`, `${id}.git`);
    box.git(`sources/${id}`, "remote", "add", "origin", box.path(`${id}.git`));
  }
  box.write("suite/PLAN.md", "");
  await box.item("First", "--component", "addon", "--status", "ready");
  await asLaunchedAgent(box, async ({ client, prompt }) => {
    const listed = (await client.request("tools/list")).result.tools.map(({ name }) => name);
    const named = new Set(prompt.match(/\b(work_item|worktree|publication|coordination|agent)_[a-z_]+/g));
    assert.deepEqual(
      listed.sort(),
      [...new Set([...named, "eligible_work", "work_item_get", "work_item_set_status"])].sort(),
    );
    assert.deepEqual([/machine's setup/.test(prompt), /live services/.test(prompt)], [true, false]);
    assert.match(JSON.stringify(await client.call("agent_profiles")), /Start the emulator/);

    const eligible = await client.call("eligible_work");
    assert.deepEqual([eligible.eligibleWorkItemCount, eligible.remedy], [1, undefined], "its own lock is no obstacle");

    const id = "addon:local-1";
    await client.call("work_item_claim", { id });
    const { worktree, briefing } = await client.call("worktree_prepare", { id });
    assert.match(
      briefing,
      /Read first: \S+PLAN\.md\n[^]*Style: Use tabs\.[^]*coordination_handoff.*publication_request/,
    );
    box.commit(worktree.worktreePath, "work.txt");
    assert.equal((await client.call("coordination_handoff", { id, status: "ready" })).awaitsReview, true);
    await client.call("target_cycle_record", { status: "started" });
  });
});

Deno.test("a key that no rule knows is kept, and so is what a passed check has to add", () => {
  const flaky = { command: "test", status: "passed", summary: "passed only when it was repeated", outdatedFor: "lock" };
  const result = { news: { count: 0, isFine: false }, verification: [flaky] };
  assert.deepEqual(compactResult({ ...result, remedy: null, files: [] }), result);
});
