import assert from "node:assert/strict";
import { join } from "node:path";
import { launching } from "../support/agents.ts";
import { test } from "../support/sandbox.ts";
import { CORE, coreProject, localOnly, topic } from "./helpers.ts";

const prefixed = (branchPrefix) => ({ automation: { setup: { branchPrefix } } });
const prepared = (box, name) => box.ok("worktree", "prepare", "--topic", name);

test("setup.branchPrefix starts each generated name, and a bad one is named", async (box) => {
  coreProject(box, prefixed("team/bots/"));
  const { branchName, name } = (await prepared(box, "a")).worktree;
  assert.deepEqual([branchName, name], ["team/bots/core/a", "team-bots-core-a"]);
  for (const bad of ["my bots", "a..b", "/a", "a.lock", ".a"]) {
    box.write(
      "suite/dev-nexus.project.json",
      JSON.stringify({ ...box.readJson("suite/dev-nexus.project.json"), ...prefixed(bad) }),
    );
    assert.match(await box.refused("invalid_config", "worktree", "prepare"), /automation.setup.branchPrefix/);
  }
  const { checks } = await box.json("doctor");
  assert.equal(checks.find(({ id }) => id === "branchPrefix").status, "blocked");
});

test("a branch in the way of a generated or restored name changes the name", async (box) => {
  coreProject(box);
  await topic(box, "old");
  await box.ok("worktree", "remove", "old");
  box.git(CORE, "branch", "codex");
  const { worktree, warnings } = await prepared(box, "a");
  assert.deepEqual([worktree.branchName, worktree.name], ["codex-core/a", "codex-core-a"]);
  assert.match(warnings.join(), /automation.setup.branchPrefix/);
  assert.equal((await box.ok("worktree", "restore", "old")).worktree.branchName, "codex-core/old");
  box.git(CORE, "branch", "--move", "codex", "codex/core");
  assert.equal((await prepared(box, "b")).worktree.branchName, "codex/core-b");
});

test("a branch in the way of the target branch holds back the launch", async (box) => {
  coreProject(box, { automation: { ...launching("true").automation, ...localOnly().automation } });
  await box.item("Work");
  for (const branch of ["dev-nexus", "dev-nexus/work/old"]) {
    box.git(CORE, "branch", branch);
    const { stdout, stderr, code } = await box.run("automation", "run-once");
    assert.equal(code, 3);
    assert.match(stdout + stderr, new RegExp(`there is a branch ${branch}\\.[^]*publication.targetBranch`));
    box.git(CORE, "branch", "--delete", branch);
  }
  assert(!box.exists("suite/.dev-nexus/automation/agent-launches"));
});

test("list --all shows the worktrees that DevNexus did not make", async (box) => {
  coreProject(box);
  await topic(box, "ours");
  box.git(CORE, "worktree", "add", "--quiet", "-b", "mine", box.path("mine"));
  box.git(CORE, "worktree", "add", "--quiet", "--detach", box.path("vanished"));
  box.write(join("mine", "notes.txt"), "x");
  Deno.removeSync(box.path("vanished"), { recursive: true });
  assert.equal((await box.ok("worktree", "list")).others, undefined);
  const { worktrees, others } = await box.ok("worktree", "list", "--all");
  assert.deepEqual(worktrees.map(({ name }) => name), ["ours"]);
  assert.deepEqual(others.map((each) => [each.worktreePath, each.branchName, each.presence, each.dirty]), [
    [box.path("mine"), "mine", "present", true],
    [box.path("vanished"), null, "missing", null],
  ]);
  assert.match((await box.run("worktree", "list", "--all")).stdout, /Not made by DevNexus:[^]*mine +dirty/);
});
