// Has a release set up projects with `init`, and leave a live worktree and a trash entry in one of them.

import { checkoutState } from "../support/checkout-state.ts";
import { makeRepository } from "../support/repositories.ts";

/** Returns the config that `init` wrote, as text. */
export async function initProject(box, kind) {
  box.cwd = makeRepository(box, kind);
  return box.read((await box.ok("init", "--agent", "claude")).projectConfigPath);
}

async function prepare(box, title) {
  const { workItem: { id } } = await box.ok("automation", "enqueue", "--title", title);
  await box.ok("work-item", "claim", id);
  return (await box.ok("worktree", "prepare", "--work-item", id)).worktree.worktreePath;
}

/** Works in the Node project that `initProject` made. */
export async function writeWorktrees(box) {
  box.commit(box.cwd, "dev-nexus.project.json", box.read(`${box.cwd}/dev-nexus.project.json`));
  box.commit(await prepare(box, "Live"), "live.txt");

  const removed = await prepare(box, "Removed");
  box.commit(removed, "committed.txt");
  box.write(`${removed}/README.md`, "staged\n");
  box.write(`${removed}/added.txt`, "added\n");
  box.git(removed, "add", "README.md", "added.txt");
  box.write(`${removed}/README.md`, "edited after staging\n");
  box.write(`${removed}/untracked.sh`, "echo untracked\n", 0o755);
  box.write(`${removed}/.env`, "IGNORED=yes\n");
  box.write(`${removed}/node_modules/left-pad/patched.js`, "// edited in the worktree\n");
  box.write(`${removed}/node_modules/added/index.js`, "// added in the worktree\n");
  const trashed = { path: removed, ...checkoutState(box, removed) };
  await box.ok("worktree", "remove", "local-2", "--force");
  return trashed;
}
