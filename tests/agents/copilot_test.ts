import assert from "node:assert/strict";
import { reports } from "../support/agents.ts";
import { test } from "../support/sandbox.ts";
import { fakeGitHub } from "../support/services/github.ts";
import { trackedProject } from "../support/services/providers.ts";
import { argsSeen, copilot, prints, standIn, variableSeen, withProfiles } from "./stand-ins.ts";

const after = (args, flag) => args.filter((_, index) => args[index - 1] === flag);

test("init finds copilot, and its preset gets the profile's settings, our server and its usage", async (box) => {
  const modelMetrics = { a: { usage: { inputTokens: 900, outputTokens: 40 } }, b: { usage: { inputTokens: 100 } } };
  const writesUsage = `for last; do :; done; ${prints({ modelMetrics })} > "$last"`;
  standIn(box, "copilot", prints(copilot.says("On it"), copilot.result(0)), reports(), writesUsage);
  box.cwd = box.repository("app");
  assert.deepEqual((await box.ok("init")).choices.profileIds, ["copilot"]);
  assert(box.exists("app/.agents/skills/tdd/SKILL.md"));
  assert.equal(box.readJson("app/.mcp.json").mcpServers.dev_nexus.timeout, 7_200_000);
  await box.ok("project", "mcp", "refresh", "--agent", "claude");
  const refreshed = await box.ok("project", "mcp", "refresh", "--agent", "copilot", "--agent", "claude");
  assert.deepEqual(refreshed.agentTargets.map(({ changed }) => changed), [false, false], "the two share one entry");

  const launch = async () => {
    await box.ok("automation", "enqueue", "--title", "Work");
    const { run } = await box.ok("automation", "run-once");
    return { usage: run.usage, args: argsSeen(box, "copilot") };
  };
  const { usage, args } = await launch();
  assert.deepEqual(usage, { inputTokens: 1000, outputTokens: 40, costUsd: null });
  assert.deepEqual(after(args, "--allow-tool"), ["shell", "write", "dev_nexus"]);
  assert.deepEqual(after(args, "--add-dir"), [box.path("app-worktrees"), box.path("app/.git")]);
  assert(JSON.parse(after(args, "--additional-mcp-config")).mcpServers.dev_nexus.args.includes("mcp-stdio"));
  assert.doesNotMatch(args.join(" "), /--allow-all|--yolo|--trust/);
  assert.match(box.read("seen/copilot.stdin"), /You are the coordinator/);

  const config = box.readJson("app/dev-nexus.project.json");
  Object.assign(config.automation.agent.profiles[0], {
    model: "m",
    reasoning: "high",
    safety: { allowLiveServices: true },
  });
  box.write("app/dev-nexus.project.json", JSON.stringify(config));
  assert.match((await launch()).args.join(" "), /--model m --reasoning-effort high .* --allow-all-urls/);
});

test("copilot does not see the tracker's token, but dev-nexus in its shell reaches the tracker", async (box) => {
  const github = fakeGitHub(box);
  delete box.env.GH_ENTERPRISE_TOKEN;
  Object.assign(box.env, { GH_TOKEN: github.token, GITHUB_TOKEN: "another-made-up-token" });
  trackedProject(box, github.tracking, withProfiles(["copilot"]));
  const { id } = await box.item("Work");
  standIn(box, "copilot", `dev-nexus work-item comment ${id} --body Reached`, reports());
  const tokensSeen = () => ["GH_TOKEN", "GITHUB_TOKEN"].map((name) => variableSeen(box, "copilot", name));
  await box.ok("automation", "run-once");
  assert.deepEqual(tokensSeen(), [undefined, undefined]);
  assert((await box.ok("work-item", "get", id)).comments.some(({ body }) => body.includes("Reached")));
  assert.match(JSON.stringify(await box.json("doctor")), /renames GH_TOKEN and GITHUB_TOKEN, so that GitHub Copilot/);

  box.env.COPILOT_GITHUB_TOKEN = "its-own-made-up-token";
  standIn(box, "copilot", "echo 'Error: No authentication information found.' >&2; exit 1");
  const { reason, summary } = await box.json("automation", "run-once");
  assert.deepEqual([reason, tokensSeen()], ["login_rejected", [github.token, "another-made-up-token"]]);
  assert.match(summary, /copilot login.*COPILOT_GITHUB_TOKEN/);
});
