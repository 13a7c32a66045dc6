import { withItsFolders } from "../../git/files.ts";
import type { Git } from "../../git/git.ts";
import { branchHasLanded } from "../../git/landed.ts";
import { trialMerges } from "../../git/trial-merges.ts";
import { type Tip, tipsOf } from "../../publication/target-tips.ts";
import { mapLimited } from "../../system/map-limited.ts";
import { type Branches, readBranches } from "../../worktrees/target.ts";
import type { ReadHandoff } from "../journal.ts";
import type { BranchConflict, Merge } from "./merge-order.ts";

const PARALLEL_GITS = 4;
const RANGE_DIFF_LINES = 200;

/** The handoffs of one branch, newest first. */
export type BranchHistory = Pick<ReadHandoff, "branch" | "headCommit" | "status" | "stale" | "hostId">[];

export interface Setting {
  git: Git;
  target: string;
  remote: string;
  hostId: string;
}

interface Candidate {
  branch: string;
  merge: Merge;
  /** It removes files, so Git may see a renamed folder and move another branch's new files along. */
  removes: boolean;
}

/** How each branch merges into the target, and which of them conflict with each other. */
export async function analyse(
  setting: Setting,
  histories: BranchHistory[],
): Promise<{ merges: Merge[]; branchConflicts: BranchConflict[] }> {
  const { git, target } = setting;
  const branches = await readBranches(git);
  const all = await mapLimited(histories, PARALLEL_GITS, (history) => describe(setting, history, branches));
  const candidates = all.filter(({ merge }) => merge.reason === null);
  const trials = await trialMerges(git, candidates.map(({ merge }) => [target, merge.headCommit!]));
  const targetTree = await git.treeOf(target);
  const trees = new Map<Candidate, string>();
  for (const [index, candidate] of candidates.entries()) {
    const { merge } = candidate;
    const { tree, clean, conflictFiles } = trials[index];
    // A squashed branch conflicts with its own copy once the target has changed the same lines again.
    const hasLanded = clean ? tree === targetTree : await branchHasLanded(git, merge.headCommit!, target);
    if (hasLanded) Object.assign(merge, { status: "skipped", reason: "the target already has its changes" });
    else Object.assign(merge, { status: clean ? "clean" : "conflict", conflictFiles });
    if (!hasLanded) trees.set(candidate, tree);
  }
  return { merges: all.map(({ merge }) => merge), branchConflicts: await conflictsBetween(setting, trees) };
}

async function describe(setting: Setting, history: BranchHistory, branches: Branches): Promise<Candidate> {
  const { git, target } = setting;
  const [latest] = history;
  const merge: Merge = {
    status: "unknown",
    reason: null,
    headCommit: null,
    mergeBase: null,
    changedFiles: [],
    conflictFiles: [],
    rangeDiff: [],
  };
  const candidate = (known: Partial<Merge>, removes = false) => ({
    branch: latest.branch ?? latest.headCommit!,
    merge: { ...merge, ...known },
    removes,
  });
  if (latest.status === "merged") return candidate({ status: "skipped", reason: "it is merged" });
  if (latest.stale) return candidate({ status: "skipped", reason: "its handoff is over a day old" });

  const tips = await branchTips(setting, latest, branches);
  const headCommit = tips[0]?.commit ?? (latest.headCommit && await git.commitAt(latest.headCommit));
  if (!headCommit) return candidate({ reason: "this repository has neither the branch nor its commit" });
  const mergeBase = await git.runOrNull(["merge-base", target, headCommit]);
  if (!mergeBase) return candidate({ headCommit, reason: "it shares no history with the target" });
  const diff = await git.runOrThrow(["diff-tree", "-r", "-z", "--name-status", "--no-renames", mergeBase, headCommit]);
  const changes = [...diff.matchAll(/(\w)\0([^\0]+)\0/g)];
  const earlier = [...history.map((handoff) => handoff.headCommit), tips[1]?.commit];
  return candidate({
    headCommit,
    mergeBase,
    changedFiles: changes.map(([, , file]) => file),
    rangeDiff: await rangeDiff(setting, earlier, headCommit),
  }, changes.some(([, change]) => change === "D"));
}

/** A branch's tips, best first. For a handoff from another machine, the remote's tip wins if it is that commit. */
async function branchTips(
  { git, remote, hostId }: Setting,
  handoff: BranchHistory[number],
  branches: Branches,
): Promise<Tip[]> {
  const tips = handoff.branch ? await tipsOf(git, handoff.branch, remote, branches) : [];
  return handoff.hostId !== hostId && tips[1]?.commit === handoff.headCommit ? tips.reverse() : tips;
}

/** Compares the branch with the newest of its `earlier` tips that it no longer contains. */
async function rangeDiff(
  { git, target }: Setting,
  earlier: (string | null | undefined)[],
  tip: string,
): Promise<string[]> {
  for (const old of new Set(earlier)) {
    if (!old || old === tip || !await git.commitAt(old) || await git.isAncestor(old, tip)) continue;
    const lines = (await git.runOrNull(["range-diff", "--no-color", `${target}..${old}`, `${target}..${tip}`]))?.split(
      "\n",
    );
    if (!lines?.[0]) return [];
    const more = lines.length - RANGE_DIFF_LINES;
    return more > 0 ? [...lines.slice(0, RANGE_DIFF_LINES), `… and ${more} more lines`] : lines;
  }
  return [];
}

/** `trees` has the outcome of merging each candidate into the target. */
async function conflictsBetween({ git, target }: Setting, trees: Map<Candidate, string>): Promise<BranchConflict[]> {
  const candidates = [...trees.keys()];
  const pairs = candidates.flatMap((a, index) =>
    candidates.slice(index + 1).filter((b) => mayCollide(a, b)).map((b) => [a, b])
  );
  // Merge the target into each branch first. Otherwise, target commits in one of them would count as its changes.
  const updated = new Map(
    await mapLimited([...new Set(pairs.flat())], PARALLEL_GITS, async (candidate) => {
      const { status, mergeBase, headCommit } = candidate.merge;
      if (status !== "clean" || mergeBase === target) return [candidate, headCommit!] as const;
      const args = ["commit-tree", "--no-gpg-sign", "-m", "Trial", "-p", target, "-p", headCommit!];
      return [candidate, await git.runOrThrow([...args, trees.get(candidate)!])] as const;
    }),
  );
  const trials = await trialMerges(git, pairs.map(([a, b]) => [updated.get(a)!, updated.get(b)!]));
  return pairs.flatMap(([a, b], index) => {
    const isWithTarget = (file: string) =>
      [[a, b], [b, a]].some(([one, other]) =>
        one.merge.conflictFiles.includes(file) && !other.merge.changedFiles.includes(file)
      );
    const { clean, conflictFiles } = trials[index];
    const own = conflictFiles.filter((file) => !isWithTarget(file));
    return clean || (own.length === 0 && conflictFiles.length > 0)
      ? []
      : [{ branches: [a.branch, b.branch], conflictFiles: own }];
  });
}

/** False only if the two branches cannot conflict. This avoids a trial merge for most pairs. */
function mayCollide(a: Candidate, b: Candidate): boolean {
  const reaches = (one: Candidate, other: Candidate) => {
    const files = new Set(one.merge.changedFiles);
    return other.merge.changedFiles.some((file) => withItsFolders(file).some((path) => files.has(path)));
  };
  // Files that the target has since renamed are known to the two by different names.
  const startApart = a.merge.mergeBase !== b.merge.mergeBase;
  return a.removes || b.removes || startApart || reaches(a, b) || reaches(b, a);
}
