import assert from "node:assert/strict";
import { dirname } from "node:path";
import { namesIn } from "../../lib/system/files/files.ts";
import { CORE } from "../worktrees/helpers.ts";
import { onMachinePath } from "./sandbox.ts";

/** Runs the built program with `script` as its `git`. There, `$GIT` is the real one and `$PPID` the program. */
export function runWithGit(box, script, ...args) {
  const path = box.write(
    "wrapper/git",
    `#!/bin/sh\nGIT='${onMachinePath("git")}'\nPATH='${box.env.PATH}'\n${script}\n`,
    0o755,
  );
  const env = box.env;
  box.env = { ...env, PATH: `${dirname(path)}:${env.PATH}` };
  const { ended } = box.spawn(...args);
  box.env = env;
  return ended;
}

/** Asserts that Git's worktrees, folders and branches are exactly those of the records, and that none is dirty. */
export async function assertNoLeftovers(box, when) {
  const { worktrees } = await box.ok("worktree", "list");
  const names = worktrees.map(({ name }) => name).sort();
  assert.deepEqual({
    folders: namesIn(box.path("suite/worktrees/core")).sort(),
    gitFolders: namesIn(box.path(CORE, ".git/worktrees")).sort(),
    branches: box.git(CORE, "for-each-ref", "--format=%(refname:short)", "refs/heads/codex").split("\n").filter(
      Boolean,
    ),
    states: worktrees.map(({ presence, dirty }) => [presence, dirty]),
    source: box.git(CORE, "status", "--porcelain"),
    pending: namesIn(box.path("suite/.dev-nexus/pending-worktrees")),
  }, {
    folders: names,
    gitFolders: names,
    branches: worktrees.map(({ branchName }) => branchName).sort(),
    states: names.map(() => ["present", false]),
    source: "",
    pending: [],
  }, when);
}
