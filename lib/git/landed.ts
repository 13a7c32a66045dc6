import { WHOLE_DIFF } from "./diffs.ts";
import type { Git } from "./git.ts";

/** Whether everything up to `tip` is on `target`: merged, rebased or squashed. Both are commit ids. */
export async function branchHasLanded(git: Git, tip: string, target: string): Promise<boolean> {
  const base = await git.runOrNull(["merge-base", tip, target]);
  if (base === null) return false;
  if (base === tip) return true;
  if (base === target) return false;
  // Commits that change nothing would otherwise be found on any branch.
  if (await git.runOrNull(["diff", "--quiet", ...WHOLE_DIFF, base, tip]) !== null) return false;
  return await addsNothingTo(git, tip, target) || await wasRebased(git, tip, target) ||
    await wasSquashed(git, base, tip, target);
}

/** Whether `commit` is on `target`: by itself, as a cherry-pick, or within the branch of one of `laterTips`. */
export async function commitHasLanded(git: Git, commit: string, target: string, laterTips: string[]): Promise<boolean> {
  if (await branchHasLanded(git, commit, target)) return true;
  const changesSomething = await git.runOrNull(["diff", "--quiet", `${commit}^`, commit]) === null;
  if (changesSomething && (await git.runOrNull(["cherry", target, commit, `${commit}^`]))?.startsWith("-")) return true;
  for (const tip of laterTips) {
    if (tip !== commit && await git.isAncestor(commit, tip) && await branchHasLanded(git, tip, target)) return true;
  }
  return false;
}

async function addsNothingTo(git: Git, tip: string, target: string): Promise<boolean> {
  const mergedTree = await git.runOrNull(["merge-tree", "--write-tree", target, tip]);
  return mergedTree === await git.treeOf(target);
}

async function wasRebased(git: Git, tip: string, target: string): Promise<boolean> {
  // A merge commit has no patch to compare, so it always counts as missing.
  if (await git.runOrThrow(["rev-list", "--cherry-pick", "--right-only", "-1", `${target}...${tip}`]) !== "") {
    return false;
  }
  // Git has compared the patches without their white space, which in some languages is the whole change.
  const marks = await git.linesOrThrow(["rev-list", "--cherry-mark", "--left-only", `${target}...${tip}`]);
  const equivalents = marks.filter((line) => line.startsWith("=")).map((line) => line.slice(1));
  const onTarget = await patchIds(git, [...PATCHES, "--no-walk", "--stdin"], `${equivalents.join("\n")}\n`);
  return (await patchIds(git, [...PATCHES, `${target}..${tip}`])).every((id) => onTarget.includes(id));
}

/** Finds the squashed commit even when later ones changed the same lines again. */
async function wasSquashed(git: Git, base: string, tip: string, target: string): Promise<boolean> {
  const [whole] = await patchIds(git, ["diff", base, tip]);
  return (await patchIds(git, [...PATCHES, "-500", `${base}..${target}`])).includes(whole);
}

export async function haveSamePatch(git: Git, one: string, other: string): Promise<boolean> {
  const ids = await patchIds(git, [...PATCHES, "--no-walk", "--unified=0", one, other]);
  return ids.length === 2 && ids[0] === ids[1];
}

const PATCHES = ["log", "-p", "--format=commit %H", "--no-merges", "--no-show-signature"];

async function patchIds(git: Git, args: string[], input?: string): Promise<string[]> {
  const patches = await git.runOrThrow([...args, ...WHOLE_DIFF, "--no-color", "--no-textconv", "--full-index"], {
    input,
  });
  return (await git.linesOrThrow(["patch-id", "--verbatim"], { input: `${patches}\n` })).map((line) =>
    line.split(" ")[0]
  );
}
