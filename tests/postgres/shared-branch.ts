import assert from "node:assert/strict";
import { launching, reports } from "../support/agents.ts";
import { component } from "../support/sandbox.ts";
import { clusterTest, on } from "./support/hosts.ts";

/** Two hosts whose clones push to one branch of the first one's `remote.git`. */
function twoClones(checkout, targetBranch, agent, more = {}) {
  const publication = { strategy: "direct_integration", push: true, targetBranch };
  const config = { ...launching(agent, { publication, ...more }), components: [component("core")] };
  const [a, b] = [checkout(config), checkout(config)];
  a.git(".", "clone", "--quiet", "--bare", "sources/core", "remote.git");
  for (const box of [a, b]) {
    Deno.removeSync(box.path("sources/core"), { recursive: true });
    box.git(".", "clone", "--quiet", a.path("remote.git"), "sources/core");
  }
  return [a, b];
}

clusterTest("an item builds on what another host pushed for its blocker", async ({ checkout }) => {
  const agent = `id=$DEV_NEXUS_ELIGIBLE_WORK_ITEM_IDS; dev-nexus work-item claim $id &&
    dev-nexus worktree prepare --work-item $id && cd "$(dev-nexus worktree path $id)" && ls > $id && git add $id &&
    git commit -qm $id && cd "$DEV_NEXUS_PROJECT_ROOT" && dev-nexus worktree merge $id && dev-nexus publication push &&`;
  const [a, b] = twoClones(checkout, "dev-nexus/work", `${agent} ${reports()}`);
  await a.item("First");
  await a.item("Second", "--blocked-by", "local-1");
  for (const box of [a, b]) {
    const { stdout, stderr } = await box.run("automation", "run-once", "--json");
    assert.equal(JSON.parse(stdout).run.progress.newCommitCount, 1);
    assert.doesNotMatch(stderr, /warning/, "a branch that nobody has pushed yet is no fault");
  }
  assert.match(a.git("remote.git", "show", "dev-nexus/work:local-2"), /local-1/);
});

for (const branch of ["dev-nexus/work", "main"]) {
  clusterTest(`a push to ${branch} that was overtaken merges, unless that conflicts or fails`, async ({ checkout }) => {
    const verification = { enforce: true, focusedCommands: ["! { [ -e fire ] && [ -e ice ]; }"] };
    const [a, b] = twoClones(checkout, branch, null, { verification });
    async function land(box, change) {
      const { worktree } = await box.ok("worktree", "prepare", "--work-item", (await box.item("Work")).id);
      change(worktree.worktreePath);
      await box.ok("worktree", "merge", worktree.name);
    }
    const add = (box, file, text?) => land(box, (folder) => box.commit(folder, file, text));
    const push = async (box) => (await box.json("publication", "push")).decision.reason;
    const pushed = () => a.git("remote.git", "ls-tree", "--name-only", branch).split("\n");

    await add(a, "one");
    await add(b, "two");
    await Promise.all([a, b].map((box) => box.ok("publication", "push")));
    assert.deepEqual(pushed(), ["README.md", "one", "two"]);

    await add(a, "shared", "from a");
    await add(b, "shared", "from b");
    await a.ok("publication", "push");
    const before = b.git("sources/core", "rev-parse", branch);
    assert.match(await push(b), /conflicts with .* in shared\. In a new worktree/);
    assert.equal(b.git("sources/core", "rev-parse", branch), before);
    await land(b, (folder) => b.git(folder, "merge", "--quiet", "--strategy-option=ours", `origin/${branch}`));
    await b.ok("publication", "push");
    assert.equal(a.git("remote.git", "show", `${branch}:shared`), "from b");

    await add(a, "fire");
    await add(b, "ice");
    await a.ok("publication", "push");
    assert.match(await push(b), /exited with code 1/);
    assert.deepEqual(pushed(), ["README.md", "fire", "one", "shared", "two"]);
  });
}

clusterTest("a push that catches up takes none of the user's own commits along", async ({ checkout }) => {
  const [a, b] = twoClones(checkout, "dev-nexus/work", null);
  b.git("sources/core", "branch", "dev-nexus/work");
  a.git("sources/core", "switch", "--quiet", "--create", "dev-nexus/work");
  const theirs = a.commit("sources/core", "theirs");
  await a.ok("publication", "push");
  b.git("sources/core", "pull", "--quiet", "origin", "dev-nexus/work");
  b.commit("sources/core", "private");
  await b.ok("publication", "push");
  assert.equal(a.git("remote.git", "rev-parse", "dev-nexus/work"), theirs);
});

clusterTest("a decision on one host reaches the other, and the branch is never forced", async ({ checkout }) => {
  const [a, b] = twoClones(checkout, "dev-nexus/work", null);
  a.git("remote.git", "config", "receive.denyNonFastForwards", "true");
  for (const [box, file] of [[a, "one"], [b, "two"], [a, "three"]]) {
    const { worktree } = await box.ok("worktree", "prepare", "--work-item", (await box.item("Work")).id);
    box.commit(worktree.worktreePath, file);
    await box.ok("worktree", "merge", worktree.name);
    await box.ok("publication", "push");
  }
  const states = async (box) =>
    (await box.ok("review", "list", "--all")).changes.map(({ id, state }) => id + state).sort();
  const filesOn = (box, folder, branch) => box.git(folder, "ls-tree", "--name-only", branch).split("\n").slice(1);

  await b.ok("review", "reject", "local-3");
  a.commit("sources/core", "private");
  await a.ok("review", "accept", "local-2");
  assert.deepEqual(filesOn(a, "sources/core", "main"), ["private", "two"]);
  await b.ok("review", "restore", "local-3");
  await b.ok("review", "reject", "local-1");
  // The second host's default branch lacks what the first accepted, which must stay on the work branch all the same.
  assert.deepEqual(filesOn(a, "remote.git", "dev-nexus/work"), ["private", "three", "two"]);
  for (const box of [a, b]) {
    assert.deepEqual(await states(box), ["core:local-1rejected", "core:local-2accepted", "core:local-3pending"]);
  }
});
clusterTest(
  "another host lists unlanded work, and its dependents wait there until it is pushed",
  async ({ checkout }) => {
    const [a, b] = twoClones(checkout, "main", "true");
    await a.item("First");
    await a.item("Second", "--status", "ready", "--blocked-by", "local-1");
    const { worktree } = await a.ok("worktree", "prepare", "--work-item", "local-1", on("first-host"));
    a.commit(worktree.worktreePath, "one");
    await a.ok("work-item", "update", "local-1", "--status", "done", on("first-host"));
    const eligible = async () => (await b.ok("automation", "eligible-work")).eligibleWorkItemCount;

    const { attention } = await b.ok("status");
    assert.deepEqual([attention.map(({ kind }) => kind), await eligible()], [["unlanded_work"], 0]);
    assert.match(attention[0].remedy, /^On first-host, /);
    await a.ok("worktree", "merge", worktree.name, on("first-host"));
    await a.ok("publication", "push", on("first-host"));
    assert.deepEqual([(await b.ok("status")).attention, await eligible()], [[], 1]);
  },
);
