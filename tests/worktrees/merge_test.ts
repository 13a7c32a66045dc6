import assert from "node:assert/strict";
import { join } from "node:path";
import { component, test, until } from "../support/sandbox.ts";
import {
  branches,
  contentsOf,
  CORE,
  coreProject,
  gitFails,
  listed,
  localOnly,
  prepare,
  tipOf,
  topic,
} from "./helpers.ts";

const checking = (...focusedCommands) => ({ automation: { verification: { focusedCommands } } });
const stateOf = (
  box,
) => [
  box.git(CORE, "for-each-ref", "refs/heads"),
  box.git(CORE, "worktree", "list"),
  box.git(CORE, "status", "--porcelain"),
];

/** Expects a merge that does not land, and that changes nothing. */
async function turnedDown(box, name, reason) {
  const before = stateOf(box);
  const result = await box.json("worktree", "merge", name);
  assert.deepEqual([result.exitCode, result.reason], [3, reason], JSON.stringify(result));
  assert.deepEqual(stateOf(box), before);
  return result;
}

test("work collects on dev-nexus/work, which follows the default branch while it holds nothing unmerged", async (box) => {
  coreProject(box, localOnly());
  await box.item("Blocker");
  await box.ok("work-item", "claim", "local-1");
  const start = tipOf(box, "main");
  const first = box.commit(await prepare(box, "--work-item", "local-1"), "first.txt");
  const merge = await box.ok("worktree", "merge", "local-1");
  assert.deepEqual([merge.commitIds, merge.workItemStatus, merge.removed], [[first], "done", true]);
  assert.equal((await box.ok("work-item", "get", "local-1")).workItem.claim, null);
  assert.deepEqual([branches(box), tipOf(box, "main"), box.exists(`${CORE}/first.txt`)], [
    ["dev-nexus/work", "main"],
    start,
    false,
  ]);

  box.commit(CORE, "users.txt");
  const parents = box.git(await topic(box, "dependent"), "rev-parse", "HEAD^1", "HEAD^2");
  assert.equal(parents, `${first}\n${tipOf(box, "main")}`);
  box.git(CORE, "merge", "--quiet", "--squash", "dev-nexus/work");
  box.git(CORE, "commit", "--quiet", "--message", "The night's work");
  assert.equal(tipOf(box, "HEAD", await topic(box, "next-day")), tipOf(box, "main"));
  assert.equal(tipOf(box, "dev-nexus/work"), tipOf(box, "main"));

  box.git(CORE, "worktree", "add", "--quiet", box.path("review"), "dev-nexus/work");
  box.commit(CORE, "more.txt");
  await topic(box, "under-review");
  assert.equal(box.git("review", "status", "--porcelain"), "");
  assert.equal(tipOf(box, "dev-nexus/work"), tipOf(box, "main~"));
});

test("where work is pushed, a new worktree and the status go by what was merged on the remote", async (box) => {
  coreProject(box, { automation: { publication: { push: true } } });
  const [before, merged] = [tipOf(box, "main"), box.commit(CORE, "merged.txt")];
  box.git(CORE, "update-ref", "refs/remotes/origin/main", merged);
  box.git(CORE, "reset", "--quiet", "--hard", before);
  assert.deepEqual([tipOf(box, "HEAD", await topic(box, "w")), tipOf(box, "main")], [merged, before]);

  const publication = { push: true, targetBranch: "dev-nexus/work" };
  box.configure({ components: [component("core", { publication })] });
  box.git(CORE, "update-ref", "refs/remotes/origin/main", before);
  box.git(CORE, "update-ref", "refs/remotes/origin/dev-nexus/work", merged);
  box.git(CORE, "branch", "dev-nexus/work");
  const [{ branch, commitCount }] = (await box.ok("status")).unmergedWork;
  assert.deepEqual([branch, commitCount], ["origin/dev-nexus/work", 1]);
});

test("a merge into a checked-out branch keeps the edits there, and --squash and --keep do as they say", async (box) => {
  coreProject(box);
  const path = await topic(box, "w");
  for (const name of ["a.txt", "b.txt"]) box.commit(path, name);
  const before = box.commit(CORE, "users.txt");
  box.write(`${CORE}/README.md`, "unstaged");
  box.write(`${CORE}/staged.txt`, "staged");
  box.git(CORE, "add", "staged.txt");
  box.git(CORE, "config", "merge.autoStash", "true");
  box.write(join(path, "draft.txt"), "x");
  assert.deepEqual((await turnedDown(box, "w", "uncommitted")).files, ["draft.txt"]);

  const { commit, removed } = await box.ok("worktree", "merge", "w", "--squash", "--keep");
  assert.deepEqual([box.git(CORE, "log", "-1", "--format=%H %P"), removed], [`${commit} ${before}`, false]);
  assert.match(box.git(CORE, "log", "-1", "--format=%B"), /Write a.txt\n\nWrite b.txt/);
  assert.deepEqual([box.git(CORE, "status", "--porcelain"), box.read(`${CORE}/b.txt`)], [
    " M README.md\nA  staged.txt",
    "b.txt\n",
  ]);
  assert.deepEqual(box.readJson(join(path, ".dev-nexus/execution.json")).commitIds, [commit]);

  Deno.removeSync(join(path, "draft.txt"));
  const again = await box.ok("worktree", "merge", "w");
  assert.deepEqual([again.reason, again.removed, tipOf(box, "main")], ["already_merged", true, commit]);
});

test("a conflict, files in the way or a rebase of the target change nothing, and are named", async (box) => {
  coreProject(box);
  box.commit(CORE, ".gitignore", ".env\nbuild\n");
  box.commit(CORE, "shared.txt");
  await box.item("Clash");
  const clash = await prepare(box, "--work-item", "local-1");
  await turnedDown(box, "local-1", "nothing_to_merge");
  box.commit(CORE, "caught-up.txt");
  box.git(clash, "rebase", "--quiet", "main");
  await turnedDown(box, "local-1", "nothing_to_merge");
  box.commit(clash, "README.md", "ours\n");
  box.git(clash, "switch", "--quiet", "--detach", "HEAD~");
  await turnedDown(box, "local-1", "detached");
  box.git(clash, "switch", "--quiet", "-");
  const path = await topic(box, "w");
  for (const name of [".env", "build/out", "cache", "new.txt", "shared.txt"]) {
    box.commit(path, name, "from the worktree");
  }
  box.commit(CORE, "README.md", "theirs\n");
  const conflict = await turnedDown(box, "local-1", "conflict");
  assert.deepEqual([conflict.status, conflict.files], ["conflict", ["README.md"]]);
  assert.equal((await box.ok("work-item", "get", "local-1")).workItem.status, "todo");

  const inTheWay = [".env", "build", "cache/data", "new.txt", "shared.txt"];
  for (const name of inTheWay) box.write(`${CORE}/${name}`, "the user's");
  assert.deepEqual((await turnedDown(box, "w", "local_edits")).files, inTheWay);
  assert.equal(box.read(`${CORE}/.env`), "the user's");

  box.git(CORE, "stash", "--quiet", "--all");
  await gitFails(box, CORE, "rebase", "codex/core/local-1");
  assert.match((await turnedDown(box, "w", "unfinished")).summary, /middle of a rebase/);
});

test("the target never moves under a checkout whose Git folder is elsewhere", async (box) => {
  coreProject(box);
  Deno.renameSync(box.path(CORE, ".git"), box.path("core.git"));
  Deno.symlinkSync(box.path("core.git"), box.path(CORE, ".git"));
  const path = await topic(box, "w");
  const landed = box.commit(path, "a.txt");
  await box.ok("worktree", "merge", "w", "--keep");
  assert.deepEqual([box.read(`${CORE}/a.txt`), box.git(CORE, "status", "--porcelain")], ["a.txt\n", ""]);

  // From a linked worktree, not even Git can tell where those files are.
  box.git(CORE, "worktree", "add", "--quiet", "--detach", box.path("sources/linked"));
  box.configure({ components: [component("core", { sourceRoot: "sourcesRoot:linked" })] });
  box.commit(path, "b.txt");
  await box.refused("branch_taken", "worktree", "merge", "w");
  assert.equal(tipOf(box, "main"), landed);
});

test("merges queue, and what is checked is the merged result in a fresh worktree", async (box) => {
  coreProject(box, checking('test ! -e local.cfg && if [ -e a ] && [ -e b ]; then echo "a and b clash"; exit 1; fi'));
  box.commit(CORE, ".gitignore", "local.cfg\n");
  const names = ["a", "b", "c", "d"];
  for (const name of names) box.commit(await topic(box, name), name);
  box.write("suite/worktrees/core/c/local.cfg", "x");
  const results = await Promise.all(names.map((name) => box.spawn("worktree", "merge", name, "--json").json()));
  const [loser, ...others] = results.filter(({ status }) => status !== "merged");
  assert.deepEqual([loser.status, loser.verification[0].output, others], ["failed", ["a and b clash"], []]);
  assert.deepEqual(names.filter((name) => !box.exists(`${CORE}/${name}`)), [loser.worktree.name]);
  assert.deepEqual([...Deno.readDirSync(box.path("suite/worktrees/core"))].map(({ name }) => name), [
    loser.worktree.name,
  ]);
  await turnedDown(box, loser.worktree.name, "check_failed");
  assert.match((await box.run("worktree", "merge", loser.worktree.name)).stdout, /^failed .*│ a and b clash/s);

  box.configure({
    components: [component("core", { verification: { focusedCommands: ["false"], requirePassing: false } })],
  });
  assert.equal((await box.ok("worktree", "merge", loser.worktree.name)).verification[0].status, "failed");
});

test("a commit to the target during the checks is checked too, and one to the worktree keeps it", async (box) => {
  const commitTo = (folder) => `git -C ${box.path(folder)} commit --quiet --allow-empty --message Meanwhile`;
  const once = `test -e ${box.path("once")} || { touch ${box.path("once")}; ${commitTo(CORE)}; }`;
  coreProject(box, checking(`git rev-parse HEAD >> ${box.path("checked")}; ${once}`));
  box.commit(await topic(box, "w"), "a.txt");
  const { commit } = await box.ok("worktree", "merge", "w");
  assert.deepEqual(box.read("checked").trim().split("\n").slice(1), [commit]);
  assert.match(box.git(CORE, "log", "--format=%s"), /Meanwhile/);

  const path = await topic(box, "busy");
  box.commit(path, "b.txt");
  box.configure({ components: [component("core")], ...checking(`echo late > ${path}/b.txt; ${commitTo(path)} --all`) });
  const merge = await box.ok("worktree", "merge", "busy");
  assert.deepEqual([merge.removed, box.read(`${CORE}/b.txt`), (await listed(box)).busy.ahead], [false, "b.txt\n", 1]);
});

test("a merge that is stopped or killed during its checks lands nothing", async (box) => {
  coreProject(box, checking(`touch ${box.path("begun")}; while [ -e ${box.path("begun")} ]; do sleep 0.05; done`));
  const path = await topic(box, "w");
  box.commit(path, "a.txt");
  const before = [stateOf(box), contentsOf(path)];
  for (const signal of ["SIGINT", "SIGKILL"]) {
    const merging = box.spawn("worktree", "merge", "w");
    await until(() => box.exists("begun"));
    merging.kill(signal);
    await merging.ended;
    Deno.removeSync(box.path("begun"));
    if (signal === "SIGKILL") await box.ok("worktree", "prune");
    assert.deepEqual([stateOf(box), contentsOf(path)], before, signal);
  }
});

test("under review_handoff a run may not merge, and a person may", async (box) => {
  coreProject(box);
  box.commit(await topic(box, "w"), "a.txt");
  const env = { ...box.env, DEV_NEXUS_RUN_ID: "run-1" };
  assert.match(await box.refused("review_required", "worktree", "merge", "w", { env }), /coordination handoff/);
  await box.ok("worktree", "merge", "w");
});

test("prepare and merge write only to the project, the worktrees' root and the component's Git folder", async (box) => {
  const automation = localOnly({ verification: { focusedCommands: ["true"] } });
  coreProject(box, { worktreesRoot: "projectParent:trees", ...automation });
  const elsewhere = () =>
    Object.entries(contentsOf(box.dir)).filter(([name]) => !/^(suite|trees|sources\/core\/\.git)\b/.test(name));
  const before = elsewhere();
  box.commit(await topic(box, "w"), "a.txt");
  await box.ok("worktree", "merge", "w");
  assert.deepEqual(elsewhere(), before);
});
