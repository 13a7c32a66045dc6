import type { Git } from "../../git/git.ts";
import { branchHasLanded } from "../../git/landed.ts";
import { usesExistingBranch, type WorktreeRecord } from "../records.ts";

export interface BaseCommit {
  commit: string;
  subject: string;
}

/**
 * The commits that merging `tip` adds to `target` although they belong to the worktree's base and are not its own
 * work, oldest first. Copies that a rebase made of them count too.
 */
export async function baseCommitsIn(
  git: Git,
  record: WorktreeRecord,
  { tip, target, squash }: { tip: string; target: string; squash: boolean },
): Promise<BaseCommit[]> {
  if (usesExistingBranch(record)) return [];
  // The worktree may have caught up with its base branch since it was made.
  const branchTip = record.baseRef && await git.commitAt(`refs/heads/${record.baseRef}`);
  const bases = new Set([record.baseCommit]);
  if (branchTip && branchTip !== target && !await git.isAncestor(tip, branchTip)) bases.add(branchTip);
  const inherited = new Set<string>();
  for (const base of bases) {
    if (base === target || !await git.commitAt(base) || await git.isAncestor(base, target)) continue;
    if (squash && await branchHasLanded(git, base, target)) continue;
    for (const commit of await git.linesOrThrow(["rev-list", base, `^${target}`])) inherited.add(commit);
    const marks = await git.linesOrThrow(["rev-list", "--cherry-mark", "--right-only", `${base}...${tip}`]);
    for (const line of marks) if (line.startsWith("=")) inherited.add(line.slice(1));
  }
  if (inherited.size === 0) return [];
  const format = ["--reverse", "--topo-order", "--no-commit-header", "--format=%H %s"];
  return (await git.linesOrThrow(["rev-list", ...format, tip, `^${target}`]))
    .map((line) => ({ commit: line.split(" ")[0], subject: line.slice(line.indexOf(" ") + 1) }))
    .filter(({ commit }) => inherited.has(commit));
}
