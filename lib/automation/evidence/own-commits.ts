import { unlandedItemsOf } from "../../backlog/attempts/close.ts";
import { newCommitsOf } from "../../backlog/attempts/new-commits.ts";
import { Git } from "../../git/git.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { RunLock } from "../../store/runs/locks.ts";
import { landingsAtCommits, landingsOfRun } from "../../store/work/landings.ts";
import { isFolder } from "../../system/files/files.ts";
import { runFilesOf } from "../run/files.ts";
import { readTrace } from "./checkout/read-trace.ts";
import { findCommits } from "./evidence.ts";
import { excluding, type Repository, type Tips } from "./repositories.ts";

// Runs that go on at once see each other's commits. Without this, one that did nothing would show their work as its own.

const COMMITTING = new Set(["commit", "cherry-pick", "revert", "am"]);

/**
 * The new commits that one of several runs made, and `tips` as they must be to judge its report: if it made none, what
 * the others landed meanwhile counts as having been there before.
 */
export async function ownCommitsOf(
  workspace: Workspace,
  lock: RunLock,
  repositories: Repository[],
  { tips, reported }: { tips: Tips; reported: string[] },
): Promise<{ own: Set<string>; tips: Tips }> {
  const { store } = workspace;
  const { runId } = lock;
  const refs = await unlandedItemsOf(workspace, lock);
  const waiting = await newCommitsOf(workspace, refs, { runId, tipsBefore: Object.values(tips).flat() });
  const own = new Set([
    ...(await landingsOfRun(store, runId)).flatMap(({ commitIds }) => commitIds),
    ...[...waiting.values()].flat(),
    ...await tracedCommits(workspace, runId),
  ]);

  const named = [...(await findCommits(repositories, reported)).values()].map(({ commit }) => commit);
  if (own.size > 0 && named.every((commit) => own.has(commit))) return { own, tips };
  const ofOthers = new Map<string, string[]>();
  for (const { key, git } of repositories.filter(({ key }) => tips[key])) {
    const fresh = await git.linesOrThrow(["rev-list", "--all", "--ignore-missing", "--stdin"], excluding(tips[key]));
    const theirs = (await landingsAtCommits(store, fresh)).filter((each) => each.runId && each.runId !== runId);
    ofOthers.set(key, theirs.flatMap(({ commitIds }) => commitIds));
  }
  // A commit that was made with another tool than Git leaves no trace, so the report is believed unless it is another's.
  const taken = new Set([...ofOthers.values()].flat());
  for (const commit of named) if (!taken.has(commit)) own.add(commit);
  if (own.size > 0) return { own, tips };
  return { own, tips: Object.fromEntries([...ofOthers].map(([key, commits]) => [key, [...tips[key], ...commits]])) };
}

/** In each folder where the agent had Git make commits, that many of the newest ones. */
async function tracedCommits({ host, project }: Workspace, runId: string): Promise<string[]> {
  const commands = (await readTrace(runFilesOf(project, runId).gitTraceFile, COMMITTING)).filter(({ code }) => !code);
  const found: string[] = [];
  for (const [folder, its] of Map.groupBy(commands, ({ folder }) => folder)) {
    const args = ["rev-list", "--first-parent", `--max-count=${its.length}`, "HEAD", "--"];
    if (isFolder(folder)) found.push(...(await new Git(host, folder).runOrNull(args))?.split("\n") ?? []);
  }
  return found;
}
