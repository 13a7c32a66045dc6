import type { Git } from "../../git/git.ts";
import { hasLanded } from "../remove/blockers.ts";
import type { TargetBranch } from "../target.ts";

export interface AheadBehind {
  ahead: number;
  behind: number;
  landed: boolean;
}

/**
 * How far each of `tips` is ahead of and behind the target. To save several processes per worktree, the history is read
 * once, and Git is asked only about the tips that may have been squashed or rebased.
 */
export async function aheadBehindOf(git: Git, tips: string[], target: TargetBranch): Promise<Map<string, AheadBehind>> {
  const heads = [...new Set([...tips, ...target.landedOn])];
  const shared = await git.runOrNull(["merge-base", "--octopus", ...heads]);
  const lines = await git.linesOrThrow(["rev-list", "--parents", ...heads, ...shared ? [`^${shared}`] : []]);
  const parents = new Map(lines.map((line) => line.split(" ")).map(([commit, ...above]) => [commit, above]));
  const historyOf = (...starts: string[]) => {
    const seen = new Set(starts.filter((commit) => parents.has(commit)));
    for (const commit of seen) for (const parent of parents.get(commit)!) if (parents.has(parent)) seen.add(parent);
    return seen;
  };
  const [onTarget, anywhere] = [historyOf(target.commit), historyOf(...target.landedOn)];
  const sides = [...new Set(tips)].map((tip) => {
    const history = historyOf(tip);
    const own = [...history.difference(anywhere)];
    return { tip, history, own, theirs: own.length > 0 ? [...anywhere.difference(history)] : [] };
  });
  const files = await filesByCommit(
    git,
    sides.flatMap(({ own, theirs }) => theirs.length > 0 ? [...own, ...theirs] : []),
  );
  const filesOf = (commits: string[]) => commits.flatMap((commit) => files.get(commit) ?? []);

  const byTip = new Map<string, AheadBehind>();
  for (const { tip, history, own, theirs } of sides) {
    const landed = own.length === 0 ||
      (mayHaveLanded(filesOf(own), new Set(filesOf(theirs))) && await hasLanded(git, tip, target.landedOn));
    byTip.set(tip, { ahead: history.difference(onTarget).size, behind: onTarget.difference(history).size, landed });
  }
  return byTip;
}

/** A file that the branch changed just once cannot have been changed back, so the target must have changed it too. */
function mayHaveLanded(ours: string[], theirs: Set<string>): boolean {
  const changes = [...Map.groupBy(ours, (file) => file)];
  return ours.some((file) => theirs.has(file)) &&
    changes.every(([file, times]) => times.length > 1 || theirs.has(file));
}

async function filesByCommit(git: Git, commits: string[]): Promise<Map<string, string[]>> {
  if (commits.length === 0) return new Map();
  const flags = ["--stdin", "-r", "-c", "--root", "--no-renames", "--name-only", "--format=%x01%H"];
  const output = await git.runOrThrow(["diff-tree", ...flags], { input: `${[...new Set(commits)].join("\n")}\n` });
  const blocks = output.split("\x01").map((block) => block.split("\n").filter(Boolean));
  return new Map(blocks.map(([commit, ...files]) => [commit, files]));
}
