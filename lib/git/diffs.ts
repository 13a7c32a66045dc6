import type { Git } from "./git.ts";

export interface ChangedFile {
  /** From the top of the repository. */
  path: string;
  status: "added" | "modified" | "deleted" | "renamed";
  /** The name before a rename. */
  oldPath: string | null;
  /** Both counts are 0 for a binary file. */
  insertions: number;
  deletions: number;
  binary: boolean;
}

/** The difference between two commits. */
export interface Span {
  baseCommit: string;
  commit: string;
}

/** Whatever the config says, and from whichever folder Git runs. */
export const WHOLE_DIFF = ["--no-ext-diff", "--no-relative", "--ignore-submodules=none", "--submodule=short"];

const STATUSES: Record<string, ChangedFile["status"]> = { A: "added", D: "deleted", R: "renamed" };

/** Compares every span in one Git process. Each one's output starts with its commit id, even if it is empty. */
export function diffEach(git: Git, spans: Span[], flags: string[]): Promise<string> {
  const input = spans.map(({ commit, baseCommit }) => `${commit} ${baseCommit}\n`).join("");
  return git.runOrThrow(["diff-tree", "--stdin", "--always", "-r", ...WHOLE_DIFF, ...flags], { input });
}

/** The files that differ across each span, in the order of `spans`. */
export async function changedFiles(git: Git, spans: Span[]): Promise<ChangedFile[][]> {
  if (spans.length === 0) return [];
  const fields = (await diffEach(git, spans, ["-z", "--raw", "--numstat", "--find-renames"])).split("\0");
  const lists: ChangedFile[][] = [];
  let counted = 0;
  for (let at = 0; at < fields.length && fields[at];) {
    const field = fields[at++];
    const counts = field.match(/^(\d+|-)\t(\d+|-)\t/);
    if (field.startsWith(":")) {
      const status = STATUSES[field.split(" ")[4][0]] ?? "modified";
      const oldPath = status === "renamed" ? fields[at++] : null;
      lists.at(-1)!.push({ path: fields[at++], status, oldPath, insertions: 0, deletions: 0, binary: false });
    } else if (counts) {
      const file = lists.at(-1)![counted++];
      if (file.oldPath !== null) at += 2;
      if (counts[1] === "-") file.binary = true;
      else Object.assign(file, { insertions: Number(counts[1]), deletions: Number(counts[2]) });
    } else {
      lists.push([]);
      counted = 0;
    }
  }
  return lists;
}

/** Every name that the files had or have. */
export function pathsOf(files: ChangedFile[]): string[] {
  return [...new Set(files.flatMap(({ path, oldPath }) => oldPath === null ? [path] : [oldPath, path]))];
}

/** The files of several diffs that follow each other, with their line counts added up. */
export function combineFiles(lists: ChangedFile[][]): ChangedFile[] {
  const files = new Map<string, ChangedFile>();
  for (const file of lists.flat()) {
    const name = file.oldPath ?? file.path;
    const earlier = files.get(name);
    files.delete(name);
    if (!earlier) {
      files.set(file.path, file);
      continue;
    }
    const original = earlier.status === "added" ? null : earlier.oldPath ?? earlier.path;
    if (original === null && file.status === "deleted") continue;
    const isRenamed = original !== null && original !== file.path && file.status !== "deleted";
    const status = original === null ? "added" : file.status === "deleted" ? "deleted" : "modified";
    const path = status === "deleted" ? original! : file.path;
    files.set(path, {
      path,
      status: isRenamed ? "renamed" : status,
      oldPath: isRenamed ? original : null,
      insertions: earlier.insertions + file.insertions,
      deletions: earlier.deletions + file.deletions,
      binary: earlier.binary || file.binary,
    });
  }
  return [...files.values()].sort((a, b) => a.path < b.path ? -1 : 1);
}
