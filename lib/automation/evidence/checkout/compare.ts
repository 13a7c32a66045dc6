import { basename, join } from "node:path";
import { gitDirOf, withItsFolders } from "../../../git/files.ts";
import type { Git } from "../../../git/git.ts";
import { operationAt } from "../../../git/refs.ts";
import type { Workspace } from "../../../project/workspace.ts";
import type { BranchMove, CheckoutChange, StashEntry } from "../../../store/runs/checkout-changes.ts";
import { globMatcher } from "../../../system/files/globs.ts";
import { entryAt } from "../../../system/files/trees.ts";
import { plural, quoted, someOf } from "../../../system/text/text.ts";
import { WORK_BRANCH } from "../../../worktrees/target.ts";
import { movesOf, type Observed, wasSwitched } from "./branches.ts";
import { blobsOf, pathsBetween } from "./changes.ts";
import { APPLYING, EDITING } from "./commands.ts";
import type { GitCommand } from "./read-trace.ts";
import { isOwnFile, wasSaved } from "./save.ts";

/** A file's times come from a coarser clock than Git's trace. */
const CLOCK_SLACK_MS = 12;

type Difference = Pick<
  CheckoutChange,
  "summary" | "switched" | "unfinished" | "moves" | "files" | "staged" | "takenFromStash"
>;

/** What is known of the agent besides its Git commands in the checkout. */
interface Signs {
  guardedMoves: BranchMove[];
  /** The paths that its events say it has edited. */
  named: string[];
  /** It reported success, and its work is in no commit or worktree. */
  lacksWork: boolean;
  /** The paths that concurrent runs are known to have changed. */
  ofOtherRuns: string[];
}

/** The agent's share of what changed in a checkout, or null if it has none. */
export async function agentsShare(
  { host, project }: Workspace,
  git: Git,
  observed: Observed,
  { guardedMoves, named, lacksWork, ofOtherRuns }: Signs,
): Promise<Difference | null> {
  const { before, after, here } = observed;
  const { agent: movesHere, others } = await movesOf(git, observed);
  const moves = [
    ...movesHere,
    ...guardedMoves.filter(({ branch }) => !movesHere.some((each) => each.branch === branch)),
  ];
  const switched = wasSwitched(observed);
  const takenFromStash = takenBy(observed);
  const operation = await operationAt(host, gitDirOf(git.folder));
  const unfinished = here.some(({ verb }) => verb === operation) ? operation : null;

  const between = (one: string | null, other: string | null) => pathsBetween(git, one, other);
  const pathsOf = async (list: BranchMove[]) =>
    new Set((await Promise.all(list.map(({ from, to }) => between(from, to ?? from)))).flatMap((paths) => [...paths]));
  const [inHead, inFiles, inIndex, editedBefore, editedAfter, byOthers, byAgent] = await Promise.all([
    between(before.head, after.head),
    between(before.files, after.files),
    between(before.index, after.index),
    between(before.head, before.files),
    between(after.head, after.files),
    pathsOf(others),
    pathsOf(movesHere),
  ]);
  const carried = switched ? byAgent.union(inHead.difference(byOthers)) : byAgent;
  const isCandidate = (path: string) =>
    !isOwnFile(project, git.folder, path) && !byOthers.has(path) &&
    (carried.has(path) || !inHead.has(path));
  const editing = here.filter(({ verb }) => EDITING.includes(verb));
  const tracked = editing.length > 0 ? await blobsOf(git, before.index) : new Map();
  const wrote = (path: string) => {
    const writtenMs = entryAt(join(git.folder, path))?.mtime?.getTime();
    const file = { path, writtenMs, wasEdited: editedBefore.has(path), wasTracked: tracked.has(path) };
    return editing.some((command) => wroteFile(command, file));
  };

  const candidates = [...inFiles.union(carried)]
    .filter((path) => isCandidate(path) && wasSaved(before, path) && wasSaved(after, path));
  const files = candidates.filter((path) =>
    (carried.has(path) && !editedAfter.has(path)) || wrote(path) || (named.includes(path) && inFiles.has(path))
  );
  // If the user was using Git here during the run, they were at work, and the edits are most likely theirs too.
  const isUserAtWork = others.length > 0 || before.branch !== after.branch || inIndex.size > 0 ||
    before.stash.length !== after.stash.length;
  const isOnlySign = lacksWork && !isUserAtWork && moves.length + files.length === 0;
  const unexplained = candidates.filter((path) => !ofOtherRuns.includes(path));
  if (isOnlySign && unexplained.length > 0 && !unfinished && takenFromStash.length === 0) {
    const summary =
      `The run reported success with no work to show, and your checkout ${git.folder} changed meanwhile.\n` +
      `The agent may have worked there, on ${someOf(unexplained)}. If those edits are yours, dismiss this.`;
    return { summary, switched, unfinished, moves, files: unexplained, staged: [], takenFromStash };
  }
  const staged = [...inIndex.union(carried)].filter((path) =>
    isCandidate(path) &&
    (carried.has(path) || files.includes(path) || editing.some((command) => changesIndex(command, path)))
  );
  if (!switched && !unfinished && moves.length + files.length + staged.length + takenFromStash.length === 0) {
    return null;
  }

  const isEdit = (path: string) => editedBefore.has(path) || !carried.has(path);
  const swept = [...byAgent].filter((path) => editedBefore.has(path) && !editedAfter.has(path) && !inFiles.has(path));
  const changed = files.filter((path) => isEdit(path) && inFiles.has(path));
  const restaged = staged.filter((path) => !carried.has(path) && !changed.includes(path));
  const deeds = [
    ...await Promise.all(moves.map((move) => describeMove(git, move))),
    switched && `switched from ${before.branch ?? short(before.head)} to ${after.branch ?? short(after.head)}`,
    unfinished && `left a ${unfinished} unfinished`,
    swept.length > 0 && `committed your edits to ${someOf(swept)}`,
    changed.length > 0 && `changed or deleted ${someOf(changed)}`,
    restaged.length > 0 && `staged or unstaged ${someOf(restaged)}`,
    takenFromStash.length > 0 && `took ${someOf(takenFromStash.map(({ message }) => quoted(message)))} from the stash`,
  ].filter(Boolean);
  const summary = `In your checkout ${git.folder}, the agent ${deeds.join("; ")}.`;
  return { summary, switched, unfinished, moves, files, staged, takenFromStash };
}

const short = (commit: string | null) => commit?.slice(0, 10);

async function describeMove(git: Git, { branch, from, to }: BranchMove): Promise<string> {
  if (!to) return `deleted the branch ${branch}`;
  if (!await git.isAncestor(from, to)) {
    const loss = branch === WORK_BRANCH ? ", which dropped work that waited for review" : "";
    return `reset ${branch} from ${short(from)} to ${short(to)}${loss}`;
  }
  return `put ${plural(Number(await git.runOrThrow(["rev-list", "--count", to, `^${from}`])), "commit")} on ${branch}`;
}

/** Whether the command's paths take in `path`. The trace lacks the folder that they count from, so any is assumed. */
function covers({ verb, args }: GitCommand, path: string): boolean {
  const operands = args.filter((arg) => !arg.startsWith("-"));
  const isWhole = verb === "reset"
    ? !args.includes("--") &&
      operands.every((arg) => /^(HEAD|@|[0-9a-f]{7,}$)|[~^]/.test(arg) || args.includes("--hard"))
    : verb === "checkout" || verb === "switch"
    ? args.some((arg) => /^(-q?fq?|--force|--discard-changes)$/.test(arg))
    : operands.length === 0;
  const folders = withItsFolders(path);
  return isWhole ||
    operands.map((arg) => arg.replace(/^(:\/|:\(.*?\)|(\.\.?\/)+)|\/$/g, "")).some((arg) =>
      arg === "" || arg === "." || arg === ".." || folders.some((each) =>
        `/${each}`.endsWith(`/${arg}`) || arg.endsWith(`/${each}`)
      ) ||
      (arg.includes("*") && globMatcher([arg])(basename(path)))
    );
}

function discards({ verb, args, code }: GitCommand): boolean {
  const has = (pattern: RegExp) => args.some((arg) => pattern.test(arg));
  if (code) return false;
  if (verb === "reset") return has(/^--(hard|merge|keep)$/);
  if (verb === "restore") return !has(/^(-S|--staged)$/) || has(/^(-W|--worktree)$/);
  if (verb === "clean" || verb === "rm") return !has(/^(-\w*n\w*|--dry-run|--cached)$/);
  return ["checkout", "switch", "mv"].includes(verb);
}

interface FileFacts {
  path: string;
  /** Undefined if the file has gone. */
  writtenMs: number | undefined;
  wasEdited: boolean;
  wasTracked: boolean;
}

/** A file that was last written while the command ran is its work. Of any other, it can only have discarded an edit. */
function wroteFile(command: GitCommand, { path, writtenMs, wasEdited, wasTracked }: FileFacts): boolean {
  const { verb, args, startMs, endMs } = command;
  const isCovered = discards(command) && covers(command, path);
  // A renamed file keeps its time.
  if (verb === "mv") return isCovered;
  const discarded = isCovered && wasTracked === (verb !== "clean");
  if (writtenMs === undefined) return discarded && (wasEdited || verb === "rm");
  if (writtenMs < startMs - CLOCK_SLACK_MS) return false;
  if (writtenMs > endMs) return discarded && wasEdited;
  if (verb === "stash") return args[0] === "pop" || args[0] === "apply";
  return (isCovered && verb !== "clean") || APPLYING.includes(verb);
}

function changesIndex(command: GitCommand, path: string): boolean {
  const { verb, args, code } = command;
  const stages = ["add", "rm", "mv", "reset", "restore", "checkout"].includes(verb);
  return stages && !code && !args.includes("--dry-run") && covers(command, path);
}

/** The user's entries that have gone, if the agent took more from the stash than it had put there. */
function takenBy({ before, after, anywhere }: Observed): StashEntry[] {
  const gone = before.stash.filter(({ commit }) => !after.stash.some((each) => each.commit === commit));
  let [own, taken] = [0, 0];
  for (const { id, args } of anywhere.filter(({ verb, code }) => verb === "stash" && !code)) {
    const [action] = args;
    if (action === "clear") return gone;
    if (["pop", "drop", "branch"].includes(action)) {
      const position = Number(args.map((arg) => arg.match(/^(?:stash@\{)?(\d+)\}?$/)?.[1]).find(Boolean) ?? 0);
      if (position < own) own--;
      else taken++;
    } // With nothing to save, `git stash` succeeds too, but it starts no command to clear the files.
    else if (action === "store" || anywhere.some((child) => child.id.startsWith(`${id}/`))) own++;
  }
  return taken > 0 ? gone : [];
}
