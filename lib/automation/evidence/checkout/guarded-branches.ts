import type { Git } from "../../../git/git.ts";
import { listCheckouts } from "../../../git/refs.ts";
import type { Workspace } from "../../../project/workspace.ts";
import type { BranchMove } from "../../../store/runs/checkout-changes.ts";
import type { SavedCheckout } from "../../../store/runs/start-snapshots.ts";
import { uncheckedCommits } from "../../../store/work/proofs.ts";
import { exists } from "../../../system/files/files.ts";
import { isInside, realPath } from "../../../system/files/paths.ts";
import { refusalForSecrets } from "../../../worktrees/secrets/guard.ts";
import { defaultBranchOf, readBranches, WORK_BRANCH } from "../../../worktrees/target.ts";
import { entriesOfAgent, type Entry, joined, type Observed, readReflog } from "./branches.ts";

// Where work collects on the work branch, only DevNexus and the user may move that branch or the default branch. An
// agent can reach both from its worktree, and would so get round the checks, the secret scan and the review.

type Commands = Pick<Observed, "startMs" | "anywhere" | "reported">;

export async function guardedTipsOf({ host, project }: Workspace, git: Git): Promise<SavedCheckout["guardedTips"]> {
  const its = project.components.filter(({ sourceRoot }) => isInside(git.folder, realPath(sourceRoot)));
  const collecting = its.find(({ publication }) => publication.targetBranch === WORK_BRANCH);
  if (!collecting) return;
  const [branches, defaultBranch] = await Promise.all([readBranches(git), defaultBranchOf(host, collecting)]);
  const isTarget = its.some(({ publication }) => (publication.targetBranch ?? defaultBranch) === defaultBranch);
  const names = [WORK_BRANCH, ...defaultBranch && !isTarget ? [defaultBranch] : []];
  return Object.fromEntries(names.map((name) => [name, branches.get(`refs/heads/${name}`) ?? null]));
}

/**
 * The agent's moves of the guarded branches that need putting back. What it only added to the work branch is a change
 * like any other, which a review can take out, so those commits are recorded as unchecked instead.
 */
export async function checkGuardedBranches(
  workspace: Workspace,
  git: Git,
  runId: string,
  { state, guardedTips = {} }: SavedCheckout,
  commands: Commands,
): Promise<BranchMove[]> {
  const toPutBack: BranchMove[] = [];
  const base = Object.values(guardedTips).findLast(Boolean) ?? state.head;
  for (const [branch, start] of Object.entries(guardedTips)) {
    // The branch that the user has checked out is compared together with its files.
    if (branch === state.branch || !base) continue;
    const entries = await entriesSince(git, branch, start, base, commands.startMs);
    for (const move of await movesOfAgent(git, branch, entries, commands)) {
      const { from, to } = move;
      if (branch !== WORK_BRANCH || !to || !await dropsNothing(git, from, to, base)) toPutBack.push(move);
      else await recordUnchecked(workspace, git, runId, to, [from, base]);
    }
  }
  return toPutBack;
}

async function dropsNothing(git: Git, from: string, to: string, base: string): Promise<boolean> {
  return await git.runOrThrow(["rev-list", "-1", from, `^${to}`, `^${base}`]) === "";
}

/** Oldest first. A branch that did not exist counts as having been at `base`. */
async function entriesSince(
  git: Git,
  branch: string,
  start: string | null,
  base: string,
  startMs: number,
): Promise<Entry[]> {
  const log = await readReflog(git, branch);
  const count = log.findIndex(({ to, second }) => to === start && second <= Math.floor(startMs / 1000));
  const recent = count < 0 ? log.filter(({ second }) => second >= Math.floor(startMs / 1000)) : log.slice(0, count);
  const entries = recent.map((entry, index) => ({ ...entry, from: log[index + 1]?.to ?? start ?? base })).reverse();
  if (!start || recent.length < log.length) return entries;
  // Deleting a branch deletes its reflog, and a repository may keep none.
  const to = entries[0]?.to ?? await git.commitAt(`refs/heads/${branch}`);
  return [{ branch, from: start, to, why: null, second: NaN }, ...entries.slice(1)];
}

/** Our own moves, and an update from a remote, bring in nothing of the agent's. */
const HARMLESS = /^(dev-nexus: |(fetch|pull)\b(?!.* \. ))/;

async function movesOfAgent(git: Git, branch: string, entries: Entry[], commands: Commands): Promise<BranchMove[]> {
  const suspects = entries.filter(({ why, from, to }) => from !== to && !HARMLESS.test(why ?? ""));
  if (suspects.length === 0) return [];
  const holders = (await listCheckouts(git)).filter(({ branchName }) => branchName === branch);
  const entering = commands.anywhere.filter(({ args }) => args.at(-1) === branch && !args.includes("-b"));
  const hadItCheckedOut = (folder: string) =>
    holders.some((each) => realPath(each.folder) === folder) ||
    entering.some(({ verb, folder: where }) =>
      verb === "worktree" ? !exists(folder) : (verb === "checkout" || verb === "switch") && where === folder
    );
  const here = commands.anywhere.filter(({ folder }) => hadItCheckedOut(folder));
  return joined(entries, entriesOfAgent(suspects, branch, { ...commands, here }));
}

async function recordUnchecked(
  workspace: Workspace,
  git: Git,
  runId: string,
  tip: string,
  bases: string[],
): Promise<void> {
  const commits = await git.linesOrThrow(["rev-list", tip, "--not", ...bases]);
  if (commits.length === 0) return;
  const secrets = (await refusalForSecrets(workspace, git, { tip, bases, targets: bases }, {}))?.summary ?? null;
  await workspace.store.transaction(async (store) => {
    for (const commit of commits) await uncheckedCommits.put(store, commit, { commit, runId, secrets });
  });
}
