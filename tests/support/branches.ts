/** Makes a work item and a worktree of `core` on a branch of its own, and commits `files` there. */
export async function branchFor(box, name, files = { [`${name}.txt`]: `${name}\n` }, base = "main") {
  const { id } = await box.item(name, "--status", "ready");
  const path = box.path("trees", name);
  box.git("sources/core", "worktree", "add", "--quiet", "-b", name, path, base);
  for (const [file, text] of Object.entries(files)) box.commit(path, file, text);
  const handOff = (status = "ready", ...flags) =>
    box.ok("coordination", "handoff", id, "--status", status, "--worktree", path, ...flags);
  return { id, path, handOff };
}

/** Gives `core` a bare repository as its remote `origin`. */
export function bareRemote(box) {
  box.git(".", "clone", "--quiet", "--bare", "sources/core", "remote.git");
  box.git("sources/core", "remote", "add", "origin", box.path("remote.git"));
  box.git("sources/core", "fetch", "--quiet", "origin");
  return box.path("remote.git");
}

export async function statusOf(box, id) {
  return (await box.ok("work-item", "get", id)).workItem.status;
}
