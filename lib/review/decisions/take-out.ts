import { commitsTouching, findLikelyCopies } from "../../git/copies.ts";
import { pathsOf } from "../../git/diffs.ts";
import { zeroSeparated } from "../../git/files.ts";
import { REJECTS_TRAILER } from "../../git/graph.ts";
import { applySpan, inverse, makeCommit, withFilesFrom } from "../../git/replay.ts";
import type { Workspace } from "../../project/workspace.ts";
import { timestamp } from "../../system/host.ts";
import { WORK_BRANCH } from "../../worktrees/target.ts";
import { conflictOf, mergeDefault, planCatchUp } from "../../worktrees/work-branch/catch-up.ts";
import { type BranchState, type Part, soughtOf, waitsOnTarget } from "../../worktrees/work-branch/state.ts";
import type { Entry } from "../read.ts";
import { depends, idsOf, inFiles, touchesAny } from "./dependents.ts";
import { moveOf, partsByBranch, type Plan, type Refusal, withDecision } from "./plan.ts";

/** `accepted` is for a change that the user merged with edits, so that the original must go. */
type Outcome = "rejected" | "accepted";

/** Plans to revert the chosen changes on their target branch, in one commit for each repository. */
export async function planTakeOut(
  workspace: Workspace,
  chosen: Entry[],
  outcome: Outcome,
  message?: string,
): Promise<Plan | Refusal> {
  const plan: Plan = { moves: [], landings: [] };
  const details = { message, decidedAt: timestamp(workspace.host) };
  for (const part of chosen.flatMap(({ parts }) => parts).filter((part) => !waitsOnTarget(part))) {
    plan.landings.push(withDecision(workspace, part, outcome, details));
  }
  // What depends on another repository's change goes first.
  for (const [on, all] of [...partsByBranch(chosen)].reverse()) {
    const parts = all.filter(waitsOnTarget);
    if (parts.length === 0) continue;
    const { git } = on.source;
    const without = await withoutParts(workspace, on, parts, outcome);
    if ("status" in without) return without;
    const entries = chosen.filter((entry) => entry.parts.some((part) => parts.includes(part)));
    const commit = await makeCommit(git, { ...without, message: describe(entries, parts, outcome, message) });
    const made = { branch: on.branch, baseCommit: without.parents[0], commit, commitIds: [commit] };
    plan.landings.push(...parts.map((part) => withDecision(workspace, part, outcome, { ...details, made })));
    // The default branch may be failing, which must not keep a change from being taken out.
    const isJustDefault = without.tree === await git.treeOf(on.defaultCommit);
    plan.moves.push(moveOf(on, on.branch, commit, isJustDefault ? [] : parts));
  }
  return plan;
}

function describe(entries: Entry[], parts: Part[], outcome: Outcome, reason?: string): string {
  const names = entries.map(({ title, ref, id }) => `"${title.replace(/\p{Cc}+/gu, " ")}" (${ref?.id ?? id})`);
  const subject = `Revert ${names.length === 1 ? names[0] : `${names.length} changes`}`;
  const why = outcome === "rejected" ? reason ?? "Rejected in review." : "The default branch has an edited version.";
  const trailers = outcome === "rejected" ? parts.map(({ landing }) => `${REJECTS_TRAILER}: ${landing.commit}`) : [];
  return [subject, names.length > 1 && names.join("\n"), why.replace(/^---/gm, " ---"), trailers.join("\n")]
    .filter(Boolean).join("\n\n");
}

/** The parts whose files the default branch has changed since they were made. */
export async function touchedByDefault(on: BranchState, parts: Part[]): Promise<Part[]> {
  const sought = parts.map(({ landing }) => soughtOf(landing));
  const touching = await commitsTouching(on.source.git, { sought, graph: on.graph, tip: on.defaultCommit });
  return parts.filter((_, index) => touching.get(sought[index])?.length);
}

/** The parts of which the default branch seems to hold an edited version. */
export async function likelyOnDefault(on: BranchState, parts: Part[]): Promise<Part[]> {
  const sought = parts.map(({ landing }) => soughtOf(landing));
  const likely = await findLikelyCopies(on.source.git, { sought, graph: on.graph, tip: on.defaultCommit });
  return parts.filter((_, index) => likely.includes(sought[index]));
}

async function withoutParts(
  workspace: Workspace,
  on: BranchState,
  parts: Part[],
  outcome: Outcome,
): Promise<{ tree: string; parents: string[] } | Refusal> {
  const { source: { git }, defaultBranch, defaultCommit } = on;
  const catchUp = await planCatchUp(workspace, on);
  const isCaughtUp = "commit" in catchUp;
  const start = isCaughtUp ? catchUp.commit : on.commit!;
  let tree = start;
  let isClean = true;
  const conflicts: string[] = [];
  for (const { landing } of parts.toReversed()) {
    const reverted = await applySpan(git, tree, inverse(landing));
    tree = reverted.tree;
    isClean &&= reverted.clean;
    conflicts.push(...reverted.conflicts);
  }
  // Where the default branch has some of the same lines, a plain revert would take those out as well.
  const canRebuild = on.isComplete || (outcome === "accepted" && on.branch === WORK_BRANCH);
  if (isClean && (!canRebuild || !isCaughtUp || (await touchedByDefault(on, parts)).length === 0)) {
    return { tree, parents: [start] };
  }

  const reverted = zeroSeparated(await git.runOrThrow(["diff-tree", "-r", "-z", "--name-only", start, tree]));
  const rebuilt = await rebuildFiles(on, parts, [...reverted, ...conflicts]);
  const ids = idsOf(parts).join(", ");
  if (isClean && rebuilt.conflicting.length > 0) return { tree, parents: [start] };
  if (rebuilt.conflicting.length > 0) {
    const related = idsOf(rebuilt.conflicting);
    const files = [...new Set(conflicts)];
    return depends(`${related.join(", ")} changed the same lines as ${ids}${inFiles(files)}.`, related, files);
  }
  const merged = isCaughtUp ? null : await mergeDefault(git, on);
  const unresolved = merged?.conflicts.filter((path) => !rebuilt.paths.includes(path)) ?? [];
  if (!canRebuild || unresolved.length > 0) {
    const files = unresolved.length > 0 ? unresolved : [...new Set(conflicts)];
    const related = idsOf(conflictOf(on, { tree, clean: false, conflicts: unresolved }).parts);
    const summary = `${ids} cannot be taken out, because of a conflict with ${defaultBranch}${inFiles(files)}.`;
    if (unresolved.length > 0 && related.length > 0) return depends(summary, related, files);
    const remedy = `Take it out by hand in a worktree of ${on.branch}, and merge that worktree.`;
    return { status: "conflict", reason: "conflict", summary, remedy, files };
  }
  return {
    tree: await withFilesFrom(git, merged?.tree ?? start, rebuilt.tree, rebuilt.paths),
    parents: merged ? [start, defaultCommit] : [start],
  };
}

/** The parts' files as the default branch and the other undecided parts make them. */
async function rebuildFiles(
  on: BranchState,
  parts: Part[],
  more: string[],
): Promise<{ tree: string; paths: string[]; conflicting: Part[] }> {
  const others = on.parts.filter((each) =>
    waitsOnTarget(each) && !parts.some(({ landing }) => landing.id === each.landing.id)
  );
  const paths = new Set([...pathsOf(parts.flatMap(({ landing }) => landing.files)), ...more]);
  for (const { path, oldPath } of others.flatMap(({ landing }) => landing.files)) {
    if (oldPath !== null && (paths.has(path) || paths.has(oldPath))) paths.add(path).add(oldPath);
  }
  const conflicting: Part[] = [];
  let tree = on.defaultCommit;
  for (const other of paths.size > 0 ? others.filter((each) => touchesAny(each, [...paths])) : []) {
    const applied = await applySpan(on.source.git, tree, other.landing);
    if (applied.conflicts.some((path) => paths.has(path))) conflicting.push(other);
    else tree = applied.tree;
  }
  return { tree, paths: [...paths], conflicting };
}
