// The scenarios of parallel.ts.

import assert from "node:assert/strict";
import { until } from "../../support/sandbox.ts";
import { agent, box, CONFIG, nexus, runScenario, startProject, worktreeIn } from "./harness.ts";

const PROGRAMS = ["claude", "codex"];
const AT_ONCE = 4;

const resultFileIn = (request) => request.match(/\/[^\s"\\]+\/result\.json/)[0];
/** A model would read this in the context file, which lies beside the result file. */
const itemIn = (request) =>
  box.readJson(resultFileIn(request).replace(/result\.json$/, "context.json")).eligibleWorkItems[0].id;

/** One model serves several agents, so each step goes by its own request alone. */
function cycle(whileClaimed) {
  const commits = new Map();
  return [
    (request) => ({ tool: "work_item_claim", input: { id: itemIn(request) } }),
    async (request) => {
      await whileClaimed(itemIn(request));
      return { tool: "worktree_prepare", input: { workItemId: itemIn(request) } };
    },
    (request) => ({
      shell: `cd ${worktreeIn(request)} && echo done > ${itemIn(request)}.txt && git add -A && git commit -m Finish`,
    }),
    (request) => {
      commits.set(itemIn(request), box.git(worktreeIn(request), "rev-parse", "HEAD"));
      return { tool: "worktree_merge", input: { name: worktreeIn(request) } };
    },
    (request) => ({
      file: resultFileIn(request),
      content: JSON.stringify({
        status: "completed",
        summary: itemIn(request),
        commitIds: [commits.get(itemIn(request))],
      }),
    }),
    { text: "It has landed." },
  ];
}

const sandboxErrorsIn = (request) => request.match(/bwrap: [^"]*/g) ?? [];

/** Does as the prompt says when a sandbox fails to start, which only the removal of a worktree may cause. */
function repeatingWhenTold(steps) {
  const stepFor = (index) => (request) => {
    assert.match(request, /fails with \\"bwrap:\\"[^\n]*?Run it again/);
    for (const error of sandboxErrorsIn(request)) assert.match(error, /-worktrees\/primary\/[^.]/);
    const { messages, input } = JSON.parse(request);
    const failures = (messages ?? input).filter((each) => /bwrap: /.test(JSON.stringify(each))).length;
    const step = steps[index - failures] ?? steps.at(-1);
    return typeof step === "function" ? step(request) : step;
  };
  return Array.from({ length: steps.length + 20 }, (_, index) => stepFor(index));
}

/** Four agents commit as fast as they can, and none of their worktrees is removed meanwhile. */
async function crowd(configure = () => {}) {
  const COMMITS = 13;
  const profiles = agent.split(",");
  const models = await startProject(...profiles);
  configure();
  for (const title of ["Second", "Third", "Fourth"]) await nexus("automation", "enqueue", "--title", title);
  const status = () => box.git("my.app", "status", "--porcelain");
  const [before, during, prepared, lastRequests] = [status(), new Set(), new Set(), []];
  const protectedPaths = ["my.app/.claude/settings.json", "my.app/.git/.claude/settings.json"];
  const commit = (request) => ({ shell: `cd ${worktreeIn(request)} && git commit --allow-empty -m Step` });
  for (const model of models) {
    model.steps = [
      (request) => ({ tool: "work_item_claim", input: { id: itemIn(request) } }),
      (request) => ({ tool: "worktree_prepare", input: { workItemId: itemIn(request) } }),
      async (request) => (await until(() => prepared.add(worktreeIn(request)).size >= AT_ONCE), commit(request)),
      ...Array(COMMITS - 1).fill((request) => (during.add(status()), commit(request))),
      ...agent === "claude" ? [{ shell: `touch ${protectedPaths.map((path) => box.path(path)).join(" ")}` }] : [],
      (request) => (lastRequests.push(request), { text: "That is all." }),
    ];
  }
  const flags = ["--parallel", AT_ONCE, "--max-ticks", AT_ONCE / 2, ...profiles.flatMap((id) => ["--profile", id])];
  const first = nexus("run", ...flags);
  await until(() => prepared.size === AT_ONCE / 2);
  await Promise.all([first, nexus("run", ...flags)]);

  assert.deepEqual([lastRequests.length, lastRequests.flatMap(sandboxErrorsIn)], [AT_ONCE, []]);
  for (const worktree of prepared) assert.equal(box.git(worktree, "rev-list", "--count", "main.."), `${COMMITS}`);
  assert.deepEqual([...during.add(status())], [before]);
  const held = ["my.app-worktrees", "my.app/worktrees", "my.app/.git"]
    .flatMap((folder) => [".claude", ".mcp.json", ".bashrc"].map((name) => `${folder}/${name}`));
  assert.deepEqual([...protectedPaths, ...held, "my.app-worktrees/.git"].filter((path) => box.exists(path)), []);
}

await runScenario({
  crowd,

  crowdInRepository: () =>
    crowd(() => {
      box.commit("my.app", ".gitignore", "worktrees\n");
      box.write(CONFIG, JSON.stringify({ ...box.readJson(CONFIG), worktreesRoot: "worktrees" }));
    }),

  async night() {
    const models = await startProject(...PROGRAMS);
    for (const title of ["Second", "Third", "Fourth"]) await nexus("automation", "enqueue", "--title", title);
    await nexus("work-item", "create", "--title", "Fifth", "--status", "ready", "--blocked-by", "local-1");
    const [config, main] = [box.read(CONFIG), box.git("my.app", "rev-parse", "main")];
    // No agent gets past its claim until all four have one, so the night cannot pass with one agent after another.
    const claimed = new Set();
    for (const model of models) {
      model.steps = repeatingWhenTold(cycle((id) => until(() => claimed.add(id).size >= AT_ONCE)));
    }

    const profiles = PROGRAMS.flatMap((id) => ["--profile", id]);
    const { exitCode, stoppedReason, runs, attention, toReview } = await nexus(
      "run",
      "--parallel",
      AT_ONCE,
      ...profiles,
    );
    const ids = [1, 2, 3, 4, 5].map((n) => `local-${n}`);
    const byItem = runs.map(({ run }) => run).sort((a, b) => a.summary.localeCompare(b.summary));
    assert.deepEqual(
      byItem.map((
        { summary, evidence, progress },
      ) => [summary, evidence.verdict, ...progress.workItems.map(({ id }) => id)]),
      ids.map((id) => [id, "confirmed", id]),
    );
    assert.deepEqual(byItem.slice(0, AT_ONCE).map(({ profileId }) => profileId), [...PROGRAMS, ...PROGRAMS]);
    assert(byItem.every(({ usage }) => usage.inputTokens > 0));
    assert.deepEqual([exitCode, stoppedReason, attention, toReview.length], [0, "no_work", [], ids.length]);
    assert.equal(
      box.git("my.app", "diff", "--name-only", "main", "dev-nexus/work"),
      ids.map((id) => `${id}.txt`).join("\n"),
    );
    assert.equal(box.git("my.app", "status", "--porcelain"), "?? dev-nexus.project.json");
    assert.deepEqual([box.read(CONFIG), box.git("my.app", "rev-parse", "main")], [config, main]);
  },
});
