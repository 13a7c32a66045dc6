import assert from "node:assert/strict";
import { join } from "node:path";
import { CORE, coreProject, localOnly, prepare, tipOf } from "../worktrees/helpers.ts";

export const WORK = "dev-nexus/work";

/** Twenty numbered lines, with some replaced: `numbered({ 3: "three" })`. */
export const numbered = (edits = {}) =>
  Array.from({ length: 20 }, (_, index) => `${edits[index + 1] ?? `line ${index + 1}`}\n`).join("");

/** A project whose work lands on the work branch. Its main branch has the file `list`. */
export function reviewProject(box, automation = {}) {
  coreProject(box, localOnly(automation));
  box.commit(CORE, "list", numbered());
}

/** Commits the files in one commit. Null deletes a file. */
export function commitFiles(box, folder, files, message = `Change ${Object.keys(files).join(" and ")}`) {
  for (const [name, text] of Object.entries(files)) {
    if (text === null) Deno.removeSync(box.path(folder, name));
    else box.write(join(folder, name), text);
  }
  box.git(folder, "add", "--", ...Object.keys(files));
  box.git(folder, "commit", "--quiet", "--message", message);
}

/** Makes an item and a worktree with a commit for each set of files. */
export async function start(box, commits, ...itemFlags) {
  const { id } = await box.item(`Item for ${Object.keys([commits].flat()[0])}`, ...itemFlags);
  const component = itemFlags.includes("--component") ? itemFlags[itemFlags.indexOf("--component") + 1] : "core";
  const folder = await prepare(box, "--work-item", `${component}:${id}`);
  for (const files of [commits].flat()) commitFiles(box, folder, files);
  return { id, folder };
}

/** Lands a new item, and returns its id. */
export async function land(box, commits, ...itemFlags) {
  const { id, folder } = await start(box, commits, ...itemFlags);
  await box.ok("worktree", "merge", folder);
  return id;
}

/** Lands more work for an item. */
export async function landMore(box, id, files) {
  commitFiles(box, await prepare(box, "--work-item", id), files);
  await box.ok("worktree", "merge", id);
}

/** Each change's state, by its item or else its title. */
export async function states(box) {
  const { changes } = await box.ok("review", "list", "--all");
  return Object.fromEntries(changes.map(({ workItemId, title, state }) => [workItemId ?? title, state]));
}

export const filesOn = (box, branch, folder = CORE) =>
  box.git(folder, "ls-tree", "-r", "--name-only", branch).split("\n").filter((name) =>
    !/^(README.md|list)$/.test(name)
  );

export const textOn = (box, branch, file) => `${box.git(CORE, "show", `${branch}:${file}`)}\n`;

export const itemStatus = async (box, id) => (await box.ok("work-item", "get", id)).workItem.status;

/** Expects a decision to exit with 3 and to leave branches and changes as they were. */
export async function refusal(box, ...args) {
  const look = async () => [tipOf(box, "main"), box.git(CORE, "for-each-ref", `refs/heads/${WORK}`), await states(box)];
  const before = await look();
  const result = await box.json("review", ...args);
  assert.equal(result.exitCode, 3, JSON.stringify(result));
  assert.deepEqual(await look(), before);
  return result;
}

/** Makes the work branch catch up, as any new work does. Returns the warnings. */
export async function startNewWork(box) {
  return (await box.ok("worktree", "prepare", "--topic", `t${crypto.randomUUID().slice(0, 8)}`)).warnings;
}
