import assert from "node:assert/strict";
import { describeTotalUsage } from "../../commands/automation/shared/views.ts";
import { runLoop } from "../../mod.ts";
import { watchPlaceholders } from "../../lib/agents/launch/placeholders.ts";
import { settleOverlaps, sinceLastSuccess } from "../../lib/automation/gate/streaks.ts";
import { Style } from "../../lib/command/output/style.ts";
import { progressOn } from "../../lib/command/output/progress.ts";
import { readTimeline } from "../../lib/reports/timeline.ts";
import { signalProcess } from "../../lib/system/processes/tree.ts";
import { argsSeen, claude, opencode, prints, standIn, withProfiles } from "../agents/stand-ins.ts";
import { isAlive, launching, reports, UNTIL_GO } from "../support/agents.ts";
import { movedBy, running, runOf, start, started, WAITS } from "../support/parallel.ts";
import { component, sqliteTest, test, until } from "../support/sandbox.ts";

test("each agent gets an item of its own, one starts as soon as its blocker is done, and the loop outlasts them", async (box) => {
  await start(box, 2, launching(WAITS, { selector: { limit: 1 } }));
  for (const title of ["Third", "Fourth"]) await box.item(title, "--blocked-by", "local-1");
  const config = box.read("suite/dev-nexus.project.json");
  const loop = running(box, "--parallel", 5);
  const [first, second] = await started(box, loop, 2);
  assert.deepEqual([first.id, second.id], ["local-1", "local-2"]);
  assert.equal((await box.ok("run")).stoppedReason, "locked", "a plain run does not join in");

  await first.does("work-item", "update", "local-1", "--status", "done");
  const all = await started(box, loop, 4);
  assert.equal((await box.ok("status")).liveRuns.length, 4, "the first has not even ended");
  for (const agent of all.slice(1).reverse()) await agent.finishes();
  await loop.shows(`${second.runId} completed`);
  first.ends();

  const result = await loop;
  assert.deepEqual([result.exitCode, result.stoppedReason, result.runCount], [0, "no_work", 4]);
  assert.deepEqual(all.map((agent) => movedBy(result, agent)), [1, 2, 3, 4].map((n) => [`local-${n}`]));
  for (const { runId } of all) {
    assert.match(loop.stderr(), new RegExp(`^Launching ${runId}[^]*^${runId} completed`, "m"));
  }
  assert.equal(box.read("suite/dev-nexus.project.json"), config);
  assert.equal((await box.ok("automation", "status")).reason, "idle", "the flag is no change to the config");
});

test("the baseline runs once, and no run is credited or blamed for the work of another", async (box) => {
  const verification = { focusedCommands: [`echo ran >> ${box.path("checks")}`], baseline: true };
  const publication = { strategy: "local_only", targetBranch: "dev-nexus/work" };
  const broken = component("addon", { verification: { focusedCommands: [`echo ran >> ${box.path("red")}; false`] } });
  const config = withProfiles(["claude"], { verification, publication });
  await start(box, 4, { ...config, components: [component("core"), broken] });
  await box.item("Held back", "--component", "addon");
  standIn(box, "claude", WAITS);
  const loop = running(box, "--parallel", 4, "--max-runs", 4);
  const [worker, idler, boaster, trespasser] = await started(box, loop, 4);
  assert.deepEqual([box.read("checks"), box.read("red")], ["ran\n", "ran\n"]);

  const { commitIds } = await worker.lands();
  const file = box.write("sources/core/README.md", "Edited in the wrong place\n");
  const write = { type: "tool_use", id: "t", name: "Write", input: { file_path: file } };
  const written = { type: "user", message: { content: [{ type: "tool_result", tool_use_id: "t" }] } };
  trespasser.ends(`${prints({ type: "assistant", message: { id: "m", content: [write] } }, written)}; ${reports()}`);
  await loop.shows(`${trespasser.runId} completed`);
  await idler.does("work-item", "claim", `core:${idler.id}`);
  await assert.rejects(boaster.does("worktree", "prepare", "--work-item", `core:${idler.id}`), /is claimed by the run/);
  idler.ends();
  boaster.ends(reports({ commitIds }));
  worker.ends(reports({ commitIds }));

  const result = await loop;
  const seen = ({ progress, evidence }) => [progress.workItems.length, progress.newCommitCount, evidence.verdict];
  assert.deepEqual([worker, idler, boaster].map((agent) => seen(runOf(result, agent))), [
    [1, 1, "confirmed"],
    [0, 0, "unconfirmed"],
    [0, 0, "contradicted"],
  ]);
  const blamed = result.attention.filter(({ kind }) => kind === "checkout_changed");
  assert.deepEqual(blamed.map(({ runId }) => runId), [trespasser.runId]);
});

test("a commit that one of several agents makes with plain Git is its progress alone", async (box) => {
  await start(box, 2);
  const loop = running(box, "--parallel", 2, "--max-runs", 2);
  const [worker, idler] = await started(box, loop, 2);
  worker.ends(`git -C ../sources/addon commit -q --allow-empty -m Work; ${reports()}`);
  await loop.shows(`${worker.runId} completed`);
  idler.ends();
  assert.deepEqual((await loop).runs.map(({ run }) => run.progress.newCommitCount), [1, 0]);
});

test("the runs together pass no cap", async (box) => {
  await start(box, 9, {});
  const finishes = `dev-nexus work-item update "\${DEV_NEXUS_ELIGIBLE_WORK_ITEM_IDS%%,*}" --status done; ${reports()}`;
  const ending = async (config, ...flags) => {
    box.configure(config);
    await box.ok("automation", "resume");
    const { runCount, stoppedReason, brake } = await box.json("run", "--parallel", 4, ...flags);
    return [runCount, brake?.kind ?? stoppedReason];
  };
  const patient = { agent: { relaunch: { maxStalledRuns: 99 } } };
  assert.deepEqual(await ending(launching(reports(), patient), "--max-runs", 5), [5, "max_runs"]);
  assert.deepEqual(await ending(launching(reports(), patient), "--max-ticks", 2), [2, "max_ticks"]);
  assert.deepEqual(await ending(launching(reports(), { budget: { maxRuns: 2, windowMs: 86_400_000 } })), [2, "budget"]);
  assert.deepEqual(await ending(launching(finishes, { target: { id: "t", maxWorkItems: 2 } })), [2, "max_work_items"]);
});

test("a failure backs all slots off, and the failure limit and a pause let the others finish", async (box) => {
  await start(box, 9, launching(WAITS, { backoff: { baseDelayMs: 3_600_000, failureLimit: 2 } }));
  const loop = running(box, "--parallel", 3);
  const [first, second, third] = await started(box, loop, 3);
  third.ends("exit 1");
  await loop.shows(/No further agent starts for now\. Backing off/);
  second.ends("exit 1");
  await loop.shows(/No further agent starts for now\. The failure limit/);
  await box.ok("automation", "pause");
  await first.finishes();
  const { runs, brake } = await loop;
  assert.deepEqual([runs.map(({ status }) => status), brake.kind], [["failed", "failed", "completed"], "paused"]);
});

test("agents that lose their item to a neighbour stall nothing, and a failure is not hidden by a later end", async (box) => {
  await start(box, 4, launching(WAITS, { agent: { relaunch: { maxStalledRuns: 1, whileEligible: true } } }));
  let stderr = "";
  const flags = ["--parallel", 3, "--max-runs", 3];
  const loop = box.json("automation", "coordinator-loop", ...flags, { onOutput: (output) => stderr = output.stderr });
  const [winner, loser, failing] = await started(box, loop, 3);
  failing.ends("exit 1");
  await until(() => stderr.includes(`${failing.runId} failed`));
  await winner.finishes();
  await until(() => stderr.includes(`${winner.runId} completed`));
  loser.ends();
  const { exitCode, stoppedReason } = await loop;
  assert.deepEqual([exitCode, stoppedReason], [3, "max_runs"]);
  assert.equal((await box.ok("automation", "status")).status, "ready");

  box.write("agents/log", "");
  const schedule = box.ok("automation", "schedule", "--parallel", 2, "--max-runs", 2);
  for (const idler of await started(box, schedule, 2)) idler.ends();
  assert.deepEqual([(await schedule).runCount, (await box.ok("automation", "status")).reason], [2, "stalled"]);
});

Deno.test("of the runs that overlap a success, only a later failure counts after it", () => {
  const after = (...runs) => {
    const at = (minute) => new Date(minute * 60_000).toISOString();
    const marks = runs.map(([kind, from, to], seq) => ({
      ...{ seq, status: kind === "fails" ? "failed" : "completed", progressed: Number(kind === "works") },
      ...{ startedAt: at(from), finishedAt: at(to) },
    }));
    return sinceLastSuccess(settleOverlaps(marks.reverse())).map(({ seq }) => seq);
  };
  assert.deepEqual(after(["works", 0, 9], ["fails", 1, 2], ["idles", 2, 3], ["idles", 8, 10]), []);
  assert.deepEqual(after(["fails", 0, 9], ["works", 1, 2], ["idles", 2, 3]), [2, 0]);
  assert.deepEqual(after(["works", 0, 9], ["works", 1, 2], ["fails", 3, 4]), []);
  assert.deepEqual(after(["fails", 0, 0], ["works", 0, 0], ["fails", 0, 0]), [2], "the clock stands still");
  assert.deepEqual(after(["works", 5, 6], ["fails", 1, 2]), [1], "the clock was set back");
});

test("a killed agent's placeholders go when its last neighbour has ended, and not before", (box) => {
  for (const killed of [[true, false], [false, true], [false, false]]) {
    const first = watchPlaceholders([box.path(".codex")]);
    box.write(".codex", "");
    const second = watchPlaceholders([box.path(".codex")]);
    first(killed[0]);
    assert(box.exists(".codex"));
    second(killed[1]);
    assert.equal(box.exists(".codex"), !killed.includes(true));
  }
});

test("what a lone item's agent leaves of the dollars goes to its dependent while its checks still run", async (box) => {
  const verification = { focusedCommands: [`cd ${box.root}; DEV_NEXUS_PROJECT_ROOT=.; ${UNTIL_GO}`], enforce: true };
  await start(box, 1, withProfiles(["claude"], { budget: { maxUsd: 4 }, verification }));
  await box.item("Next", "--blocked-by", "local-1");
  standIn(box, "claude", WAITS);
  const loop = running(box, "--parallel", 2);
  const [first] = await started(box, loop, 1);
  const commitIds = [box.commit("sources/core", "a.txt")];
  await first.finishes(`${reports({ commitIds })}; ${prints(claude.result({ total_cost_usd: 1 }))}`);
  const [, second] = await started(box, loop, 2);
  assert.deepEqual([first.ceilingUsd, second.ceilingUsd, (await box.ok("status")).liveRuns.length], [4, 3, 2]);
  box.write("suite/go", "");
  await second.finishes();
  assert.equal((await loop).exitCode, 0);
});

test("no more agents start than the review queue has room for", async (box) => {
  const publication = { strategy: "local_only", targetBranch: "dev-nexus/work" };
  await start(box, 6, launching(WAITS, { publication, review: { maxPending: 2 } }));
  const loop = running(box, "--parallel", 4);
  await loop.shows(/enough to reach review\.maxPending \(2\)/);
  for (const agent of await started(box, loop, 2)) {
    await agent.lands();
    agent.ends();
  }
  const { runCount, brake, toReview } = await loop;
  assert.deepEqual([runCount, brake.kind, toReview.length], [2, "max_pending", 2]);
});

test("the dollars that are left are divided, also between launchers, and what a run leaves goes to the next", async (box) => {
  await start(box, 9, withProfiles(["claude"], { budget: { maxUsd: 10 }, lock: { maxConcurrentRuns: 3 } }));
  standIn(box, "claude", WAITS);
  const other = box.json("automation", "run-once");
  await started(box, other, 1);
  const loop = running(box, "--parallel", 2, "--max-runs", 3);
  const agents = await started(box, loop, 3);
  assert.deepEqual(agents.map(({ ceilingUsd }) => ceilingUsd), [3.3333, 3.3333, 3.3334]);
  await agents[1].finishes(`${reports()}; ${prints(claude.result({ total_cost_usd: 1 }))}`);
  const next = (await started(box, loop, 4)).find(({ runId }) => !agents.some((each) => each.runId === runId));
  assert.equal(next.ceilingUsd, 2.3333);
  for (const agent of [agents[0], agents[2], next]) agent.ends();
  await Promise.all([loop, other]);
});

test("a run is ended at its own share while the others go on, and a lone item gets the whole remainder", async (box) => {
  await start(box, 1, withProfiles(["opencode", "claude"], { budget: { maxUsd: 4 } }));
  standIn(box, "opencode", WAITS);
  standIn(box, "claude");
  assert.match((await box.ok("run", "--parallel", 4, "--profile", "claude", "--dry-run")).command, /budget-usd 4 /);
  await box.item("More");
  const loop = running(box, "--parallel", 2);
  const [greedy, thrifty] = await started(box, loop, 2);
  greedy.ends(`${prints(opencode.step(2))}; sleep 600`);
  await loop.shows(/Its share of what was left of budget\.maxUsd was 2\.[^]*is set aside for the runs/);
  await box.ok("automation", "pause");
  await thrifty.finishes();
  assert.deepEqual((await loop).runs.map(({ status, reason }) => reason ?? status), ["budget", "completed"]);
});

test("a reviewer keeps to its run's share, also where the agents report no cost", async (box) => {
  const publication = { strategy: "local_only", targetBranch: "dev-nexus/work" };
  const settings = { publication, budget: { maxUsd: 6 }, review: { reviewerProfileId: "claude" } };
  await start(box, 2, withProfiles(["codex", "claude"], settings));
  standIn(box, "codex", WAITS);
  standIn(box, "claude", prints(claude.result()));
  const loop = running(box, "--parallel", 2, "--max-runs", 2);
  const [reviewed, other] = await started(box, loop, 2);
  await reviewed.lands();
  reviewed.ends();
  await loop.shows(`${reviewed.runId} completed`);
  assert.match(argsSeen(box, "claude").join(" "), /--max-budget-usd 3( |$)/);
  other.ends();
  const { runs } = await loop;
  assert.match(describeTotalUsage(runs.map(({ run }) => run)), /\$0.25 \(2 runs reported no cost/);
  const { totals } = await box.workspace((workspace) => readTimeline(workspace, { hours: 1 }));
  assert.deepEqual([totals.costUsd, totals.unpricedRuns], [0.25, 2]);
});

test("profiles take turns, one stands in for another at a usage limit, and a wrong one is refused", async (box) => {
  await start(box, 4, withProfiles(["codex", "claude", "opencode"], { agent: { fallbackProfileIds: [] } }));
  for (const name of ["claude", "opencode"]) standIn(box, name, WAITS);
  const both = ["--profile", "claude", "--profile", "opencode"];
  assert.match(
    await box.refused("usage", "run", "--profile", "gemini"),
    /no profile "gemini".*codex, claude, opencode/,
  );
  assert.match(await box.refused("usage", "run", ...both, "--profile", "codex"), /codex .* not found/);
  assert.match(await box.refused("usage", "run", ...both, "--command", "true"), /Leave one of them out/);
  assert.match(await box.refused("usage", "run", "--parallel", 0), /--parallel/);

  const loop = running(box, "--parallel", 3, "--max-runs", 4, ...both);
  const [limited] = await started(box, loop, 3);
  limited.ends(`${prints(...claude.limit("2999-01-01"))}; exit 1`);
  for (const agent of await started(box, loop, 4)) agent.ends();
  assert.equal((await loop).exitCode, 0);
  const { runs } = await box.ok("automation", "runs");
  assert.deepEqual(runs.map(({ profileId }) => profileId), ["claude", "opencode", "claude", "opencode"]);
});

test("a terminal shows a row for each agent, and automation stop ends and records them all", async (box) => {
  await start(box, 3);
  const loop = running(box, "--parallel", 3, { terminal: true });
  const agents = await started(box, loop, 3);
  await agents[2].does("work-item", "claim", "local-3");
  const rows = agents.map(({ runId, pid }, n) =>
    `.*${runId.slice(-6)}.*${n === 2 ? "core:local-3" : ""}.* s .*│ busy ${pid}.*\n`
  );
  await loop.shows(`3 of 3 agents .*running.*, 2 eligible items left\n${rows.join("")}`);
  assert.equal((await box.ok("automation", "stop")).stoppedRunIds.length, 3);
  const { stoppedReason, runs } = await loop;
  assert.deepEqual([stoppedReason, ...runs.map(({ reason }) => reason)], Array(4).fill("interrupted"));
});

Deno.test("a panel that is taller than the terminal is cut", () => {
  let shown = "";
  progressOn((text) => shown = text, new Style(false, 80), true, 4).panel(["a", "b", "c", "d"]);
  assert.equal(shown, "a\nb\n… and 2 more\n");
});

sqliteTest("Ctrl-C ends and records every run, and after kill -9 the next loop recovers them all", async (box) => {
  await start(box, 2);
  const recorded = async () => (await box.ok("automation", "runs")).runs.map(({ reason, status }) => reason ?? status);
  for (const signal of ["SIGINT", "SIGKILL"]) {
    box.write("agents/log", "");
    const launcher = box.spawn("run", "--parallel", 2);
    const agents = await started(box, launcher.ended, 2);
    for (const agent of agents) await agent.does("work-item", "claim", agent.id);
    launcher.kill(signal);
    const { code } = await launcher.ended;
    if (signal === "SIGINT") assert.deepEqual([code, await recorded()], [130, ["interrupted", "interrupted"]]);
    else {
      assert.equal((await box.ok("run", "--parallel", 2)).stoppedReason, "locked", "the orphans keep their places");
      for (const { pid } of agents) signalProcess(-pid, "SIGKILL");
    }
    for (const { pid } of agents) await until(async () => !await isAlive(box, pid));
  }
  await box.ok("run", "--parallel", 2, "--max-runs", 2, "--command", reports());
  assert.deepEqual(await recorded(), [...Array(4).fill("interrupted"), "completed", "completed"]);
  assert.deepEqual((await box.ok("status")).claims, []);
});

test("the library's loop tells its progress, and a callback that throws loses no run", async (box) => {
  await start(box, 2, launching(reports()));
  const [events, warnings] = [[], []];
  const { stoppedReason, runs } = await runLoop({
    ...{ projectRoot: box.root, env: box.env, parallel: 2, maxRuns: 2 },
    onWarning: (message) => warnings.push(message),
    onProgress({ type, run }) {
      events.push(`${type} ${run.status}`);
      throw new Error("Oops");
    },
  });
  assert.deepEqual([stoppedReason, runs.length], ["max_runs", 2]);
  assert.deepEqual(events.sort(), ["finished completed", "finished completed", "started started", "started started"]);
  assert.deepEqual(warnings, Array(4).fill("onProgress failed: Oops"));
  await assert.rejects(runLoop({ projectRoot: box.root, env: box.env, parallel: 1.5 }), { code: "usage" });
});
