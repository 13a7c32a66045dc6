import { join } from "node:path";
import { removeIfPresent } from "../system/files/files.ts";
import type { Environment } from "../system/host.ts";
import type { Span } from "./diffs.ts";
import { zeroSeparated } from "./files.ts";
import type { Git } from "./git.ts";
import { OWN_IDENTITY } from "./own-identity.ts";

// Merges, reverts and cherry-picks that need no checkout. They make trees and commits that no branch has yet.

export interface Merged {
  /** After a conflict it holds conflict markers. */
  tree: string;
  clean: boolean;
  /** A conflict over a renamed folder names no file. */
  conflicts: string[];
}

export async function mergeCommits(git: Git, ours: string, theirs: string): Promise<Merged> {
  const args = ["merge-tree", "--write-tree", "--name-only", "--no-messages", "-z", ours, theirs];
  const { code, stdout } = await git.runForStatus(args);
  const [tree, ...conflicts] = zeroSeparated(stdout);
  // Git is asked again only to get its error.
  if (code !== 0 && !(code === 1 && tree)) await git.runOrThrow(args);
  return { tree, clean: code === 0, conflicts: [...new Set(conflicts)] };
}

/** A commit that only serves as input to a merge. */
export function scratchCommit(git: Git, treeish: string, parent: string): Promise<string> {
  const args = ["commit-tree", "--no-gpg-sign", "-m", "Trial", "-p", parent, `${treeish}^{tree}`];
  return git.runOrThrow(args, { env: OWN_IDENTITY });
}

/** Applies the span's diff to a tree or commit. Git before 2.40 cannot be told a merge base, so it is given parents. */
export async function applySpan(git: Git, onto: string, { baseCommit, commit }: Span): Promise<Merged> {
  const [ours, theirs] = await Promise.all([onto, commit].map((side) => scratchCommit(git, side, baseCommit)));
  return mergeCommits(git, ours, theirs);
}

/** Applies the spans in order, and stops at the first that conflicts. */
export async function applySpans(git: Git, onto: string, spans: Span[]): Promise<Merged> {
  let merged: Merged = { tree: await git.treeOf(onto), clean: true, conflicts: [] };
  for (const span of spans) if (merged.clean) merged = await applySpan(git, merged.tree, span);
  return merged;
}

export function inverse({ baseCommit, commit }: Span): Span {
  return { baseCommit: commit, commit: baseCommit };
}

export interface NewCommit {
  tree: string;
  parents: string[];
  message: string;
  /** Variables that name the author or the committer, if that is not the user. */
  identity?: Environment;
}

/** Makes a commit, and signs it if the user's Git signs commits. */
export async function makeCommit(git: Git, { tree, parents, message, identity }: NewCommit): Promise<string> {
  const signs = await git.runOrNull(["config", "--type=bool", "commit.gpgSign"]) === "true";
  const flags = [...signs ? ["-S"] : [], ...parents.flatMap((parent) => ["-p", parent])];
  return git.runOrThrow(["-c", "i18n.commitEncoding=UTF-8", "commit-tree", ...flags, tree], {
    input: `${message.trimEnd()}\n`,
    env: identity,
  });
}

export interface Original {
  id: string;
  parents: string[];
  message: string;
  /** As `Name <address>`. */
  author: string;
  identity: Environment;
}

/** What a copy of each commit keeps, in the order given. */
export async function readOriginals(git: Git, ids: string[]): Promise<Original[]> {
  if (ids.length === 0) return [];
  const format = ["--no-commit-header", "--encoding=UTF-8", "--date=raw", "--format=%H%n%P%n%an%n%ae%n%ad%n%B%x00"];
  const log = await git.runOrThrow(["rev-list", "--no-walk=unsorted", ...format, "--stdin"], {
    input: `${ids.join("\n")}\n`,
  });
  return log.split("\0").slice(0, -1).map((entry) => {
    const [id, parents, name, email, date, ...message] = entry.trimStart().split("\n");
    const identity = { GIT_AUTHOR_NAME: name, GIT_AUTHOR_EMAIL: email, GIT_AUTHOR_DATE: `@${date}` };
    return { id, parents: parents.split(" "), message: message.join("\n"), author: `${name} <${email}>`, identity };
  });
}

/** The tree with each of `paths` as it is in the commit `from`. */
export async function withFilesFrom(git: Git, tree: string, from: string, paths: string[]): Promise<string> {
  const folder = Deno.makeTempDirSync({ prefix: "dev-nexus-index-" });
  const env = { GIT_INDEX_FILE: join(folder, "index") };
  try {
    const wanted = new Set(paths);
    const entries = zeroSeparated(await git.runOrThrow(["ls-tree", "-r", "-z", "--full-tree", from]))
      .filter((entry) => wanted.has(entry.slice(entry.indexOf("\t") + 1)));
    const removals = paths.map((path) => `0 ${"0".repeat(tree.length)}\t${path}`);
    await git.runOrThrow(["read-tree", tree], { env });
    const input = [...removals, ...entries].map((entry) => `${entry}\0`).join("");
    await git.runOrThrow(["update-index", "--replace", "-z", "--index-info"], { env, input });
    return await git.runOrThrow(["write-tree"], { env });
  } finally {
    removeIfPresent(folder, { recursive: true });
  }
}
