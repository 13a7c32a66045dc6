import { join } from "node:path";
import { gitDirOf, zeroSeparated } from "../../../git/files.ts";
import { enclosingCheckout, Git, isGitFolder } from "../../../git/git.ts";
import { OWN_IDENTITY } from "../../../git/own-identity.ts";
import { type Project, SUPPORT_FOLDER } from "../../../project/project.ts";
import type { Workspace } from "../../../project/workspace.ts";
import type { CheckoutState } from "../../../store/runs/checkout-changes.ts";
import { isDraft, isFolder, removeIfPresent, statOrNull } from "../../../system/files/files.ts";
import { isInside, realPath } from "../../../system/files/paths.ts";
import { entryAt } from "../../../system/files/trees.ts";
import { timestamp } from "../../../system/host.ts";
import { sha256 } from "../../../system/text/text.ts";
import { emptyTree, readStash } from "./changes.ts";

/** Each name below it starts with the day on which it was made. */
export const SAVED_REFS = "refs/dev-nexus/checkouts/";

/** Beyond these, files are left out, largest first, so that an unignored build or data folder cannot hold up a run. */
const MOST_BYTES = 50 * 1024 * 1024;
const MOST_FILES = 5000;

export interface UserCheckout {
  folder: string;
  componentId: string | null;
}

/** The checkouts that hold the components and the project, each once. */
export function userCheckoutsOf({ components, root }: Project): UserCheckout[] {
  const found = new Map<string, UserCheckout>();
  for (const { id, sourceRoot } of [...components, { id: null, sourceRoot: root }]) {
    const top = isFolder(sourceRoot) && !isGitFolder(sourceRoot) && enclosingCheckout(sourceRoot)?.top;
    if (top && !found.has(realPath(top))) found.set(realPath(top), { folder: realPath(top), componentId: id });
  }
  return [...found.values()];
}

/** Whether DevNexus writes this file itself. It is neither saved nor put back. */
export function isOwnFile({ paths, components }: Project, folder: string, path: string): boolean {
  const places = [...Object.values(paths), ...components.map(({ worktreesRoot }) => worktreesRoot)];
  return path.split("/").some((name) => name === SUPPORT_FOLDER || isDraft(name)) ||
    places.some((place) => !isInside(place, folder) && isInside(place, join(folder, path)));
}

/**
 * Saves a checkout without changing its files, index or stash. The result is a commit
 * of the working files, whose parents are the index (on top of HEAD), the stash's entries and `alsoKeep`.
 * A clean checkout takes one start of Git. One that is as it was when last saved today takes two.
 */
export async function saveCheckout(
  workspace: Workspace,
  folder: string,
  alsoKeep: string[] = [],
): Promise<CheckoutState> {
  const { host, project } = workspace;
  const git = new Git(host, folder);
  const { branch, head, hasStash, entries } = await readStatus(git);
  const stash = hasStash ? await readStash(git) : [];
  const edits = entries.filter(({ path }) => !path.endsWith("/") && !isOwnFile(project, folder, path))
    .map((entry) => ({ ...entry, file: entryAt(join(folder, entry.path)) }))
    .map(({ file, ...entry }) => ({ ...entry, size: file?.size ?? 0, stamp: [file?.mtime, file?.ctime, file?.ino] }));
  const kept = [...stash.map(({ commit }) => commit), ...alsoKeep];
  if (edits.length + kept.length === 0) {
    const tree = head ?? await emptyTree(git);
    return { branch, head, index: tree, files: tree, stash, ref: null, unsaved: [] };
  }

  let bytes = 0;
  const bySize = edits.toSorted((a, b) => Number(a.isUntracked) - Number(b.isUntracked) || a.size - b.size);
  const cut = bySize.findIndex(({ size }, index) => (bytes += size) > MOST_BYTES || index >= MOST_FILES);
  const [saved, unsaved] = cut < 0 ? [bySize, []] : [bySize.slice(0, cut), bySize.slice(cut)];
  const fingerprint = await sha256(JSON.stringify([folder, head, edits, kept]));
  const ref = `${SAVED_REFS}${timestamp(host).slice(0, 10)}-${fingerprint.slice(0, 12)}`;
  const state = {
    branch,
    head,
    stash,
    ref,
    unsaved: [...new Set(unsaved.map(({ path }) => foldedPath(path, unsaved.length)))],
  };
  const known = await git.commitAt(ref);
  if (known) return { ...state, files: known, index: `${known}^1` };

  const commit = (tree: string, parents: (string | null)[], message: string) =>
    git.runOrThrow(
      ["commit-tree", "--no-gpg-sign", ...parents.flatMap((each) => each ? ["-p", each] : []), "-m", message, tree],
      { env: OWN_IDENTITY },
    );
  const files = await withScratchIndex(git, async (env) => {
    const add = (list: Edit[]) =>
      git.runOrThrow(["-c", "core.safecrlf=false", "update-index", "--add", "--remove", "--replace", "-z", "--stdin"], {
        env,
        input: list.map(({ path }) => `${path}\0`).join(""),
      });
    copyIndex(folder, env.GIT_INDEX_FILE);
    // A tree cannot hold a conflict, so such a file is saved as it stands.
    const conflicts = edits.filter(({ isConflict }) => isConflict);
    if (conflicts.length > 0) await add(conflicts);
    const index = await commit(await git.runOrThrow(["write-tree"], { env }), [head], `The index of ${folder}`);
    await add(saved);
    return commit(await git.runOrThrow(["write-tree"], { env }), [index, ...new Set(kept)], `The files of ${folder}`);
  });
  await git.runOrThrow(["update-ref", ref, files]);
  return { ...state, files, index: `${files}^1` };
}

/** Of very many files, only the top folders are recorded, so that the record stays small. */
function foldedPath(path: string, count: number): string {
  return count > 100 ? path.replace(/\/.*/s, "/") : path;
}

export function wasSaved({ unsaved }: CheckoutState, path: string): boolean {
  return !unsaved.some((each) => each === path || (each.endsWith("/") && path.startsWith(each)));
}

interface Edit {
  path: string;
  /** Git's whole line, which names the staged blob. */
  line: string;
  isUntracked: boolean;
  isConflict: boolean;
}

/** How many fields come before the path, by the first letter of a line of `git status --porcelain=v2`. */
const FIELDS: Record<string, number> = { "1": 8, u: 10, "?": 1 };

async function readStatus(git: Git) {
  const flags = ["--porcelain=v2", "-z", "--branch", "--no-ahead-behind", "--show-stash", "--no-renames"];
  const lines = zeroSeparated(
    await git.runOrThrow(["status", ...flags, "--untracked-files=all", "--ignore-submodules"]),
  );
  const header = (name: string) => lines.find((line) => line.startsWith(`# ${name} `))?.split(" ")[2];
  const [branch, head] = [header("branch.head")!, header("branch.oid")!];
  const entries = lines.filter((line) => line[0] in FIELDS).map((line): Edit => ({
    path: line.split(" ").slice(FIELDS[line[0]]).join(" "),
    line,
    isUntracked: line[0] === "?",
    isConflict: line[0] === "u",
  }));
  return {
    branch: branch === "(detached)" ? null : branch,
    head: head === "(initial)" ? null : head,
    hasStash: header("stash") !== undefined,
    entries,
  };
}

/** Gives `work` the environment in which Git uses a new, empty index in place of the checkout's. */
export async function withScratchIndex<T>(git: Git, work: (env: { GIT_INDEX_FILE: string }) => Promise<T>): Promise<T> {
  const path = join(gitDirOf(git.folder), `dev-nexus-index-${crypto.randomUUID().slice(0, 8)}`);
  try {
    return await work({ GIT_INDEX_FILE: path });
  } finally {
    removeIfPresent(path);
  }
}

function copyIndex(folder: string, copy: string): void {
  const index = join(gitDirOf(folder), "index");
  const written = statOrNull(index)?.mtime;
  if (!written) return;
  Deno.copyFileSync(index, copy);
  // Git goes by the index's own time to notice a file that was edited just after it was staged.
  Deno.utimeSync(copy, written, written);
}
