import { join } from "node:path";
import { zeroSeparated } from "../../git/files.ts";
import type { Span } from "../../git/diffs.ts";
import type { Git } from "../../git/git.ts";
import { makeFolder, removeIfPresent } from "../../system/files/files.ts";

// Proof mixes files of two commits. It does so in Git's object store, so a tree's id is known before anything is run.

/** A file as Git has it. Null stands for no file. */
export type Version = { mode: string; id: string } | null;

export interface Edit {
  path: string;
  before: Version;
  after: Version;
}

export const isSame = (a: Version, b: Version): boolean => a?.id === b?.id && a?.mode === b?.mode;

/** Each file that the spans touch, as it was before the first that touched it, and as it is after the last span. */
export async function editsIn(git: Git, spans: Span[]): Promise<Edit[]> {
  const edits = new Map<string, Edit>();
  for (const span of spans) {
    for (const edit of await diff(git, span)) {
      edits.set(edit.path, { ...edits.get(edit.path) ?? edit, after: edit.after });
    }
  }
  // Other work may have landed between the spans, and changed the same files.
  for (const { commit } of spans.slice(0, -1).reverse()) {
    for (const { path, after } of await diff(git, { baseCommit: commit, commit: spans.at(-1)!.commit })) {
      if (edits.has(path)) edits.get(path)!.after = after;
    }
  }
  return [...edits.values()].filter(({ before, after }) => !isSame(before, after));
}

async function diff(git: Git, { baseCommit, commit }: Span): Promise<Edit[]> {
  const fields = zeroSeparated(await git.runOrThrow(["diff-tree", "-r", "-z", "--no-renames", baseCommit, commit]));
  const version = (mode: string, id: string) => /^0+$/.test(id) ? null : { mode, id };
  return fields.flatMap((field, index) => {
    if (index % 2 === 1) return [];
    const [oldMode, newMode, oldId, newId] = field.slice(1).split(" ");
    return { path: fields[index + 1], before: version(oldMode, oldId), after: version(newMode, newId) };
  });
}

export async function renamesIn(git: Git, { baseCommit, commit }: Span): Promise<{ from: string; to: string }[]> {
  const flags = ["-r", "-z", "-M", "--name-status", "--diff-filter=R"];
  const fields = zeroSeparated(await git.runOrThrow(["diff-tree", ...flags, baseCommit, commit]));
  return fields.flatMap((_, index) => index % 3 === 0 ? { from: fields[index + 1], to: fields[index + 2] } : []);
}

export async function filesIn(git: Git, tree: string): Promise<Map<string, Version>> {
  const entries = zeroSeparated(await git.runOrThrow(["ls-tree", "-r", "-z", tree]));
  return new Map(entries.map((entry) => {
    const [, mode, id, path] = entry.match(/^(\d+) \w+ (\w+)\t(.*)$/s)!;
    return [path, { mode, id }];
  }));
}

/** Empty for anything but a plain file. */
export async function textOf(git: Git, version: Version): Promise<string> {
  return version?.mode.startsWith("100") ? `${await git.runOrThrow(["cat-file", "blob", version.id])}\n` : "";
}

export async function withText(git: Git, version: Version, text: string): Promise<Version> {
  return {
    mode: version?.mode ?? "100644",
    id: await git.runOrThrow(["hash-object", "-w", "--stdin"], { input: text }),
  };
}

/** The id of the tree that is `start` with these files replaced. */
export async function treeWith(
  git: Git,
  scratchFolder: string,
  start: string,
  files: Map<string, Version>,
): Promise<string> {
  if (files.size === 0) return await git.treeOf(start);
  makeFolder(scratchFolder);
  const env = { GIT_INDEX_FILE: join(scratchFolder, `${crypto.randomUUID()}.index`) };
  const removal = { mode: "0", id: "0".repeat(start.length) };
  const input = [...files].map(([path, version]) =>
    `${(version ?? removal).mode} ${(version ?? removal).id}\t${path}\0`
  );
  try {
    await git.runOrThrow(["read-tree", start], { env });
    await git.runOrThrow(["update-index", "-z", "--index-info"], { env, input: input.join("") });
    return await git.runOrThrow(["write-tree"], { env });
  } finally {
    removeIfPresent(env.GIT_INDEX_FILE);
  }
}
