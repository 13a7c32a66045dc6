import { dirname } from "node:path";
import { Git } from "../../git/git.ts";
import type { Workspace } from "../../project/workspace.ts";
import { formatRef, type ItemRef } from "../../store/records.ts";
import { attemptsOfItems } from "../../store/runs/attempts.ts";
import { waitingIn, worktreesOfItems } from "../unlanded/item-worktrees.ts";

/** The commits that wait in the items' worktrees and are newer than `tipsBefore`, by `COMPONENT:ID`. */
export async function newCommitsOf(
  workspace: Workspace,
  refs: ItemRef[],
  { runId, tipsBefore }: { runId: string; tipsBefore: string[] },
): Promise<Map<string, string[]>> {
  const found = new Map<string, string[]>();
  for (const record of refs.length > 0 ? await worktreesOfItems(workspace, refs) : []) {
    const waiting = (await waitingIn(workspace, record)).commits.map(({ id }) => id);
    if (waiting.length === 0) continue;
    const key = formatRef(record.workItem!);
    // A commit on a detached HEAD is at no branch's tip, so only an earlier attempt can show that it is old.
    const earlier = (await attemptsOfItems(workspace.store, [record.workItem!])).get(key) ?? [];
    const old = [...tipsBefore, ...earlier.filter((each) => each.runId !== runId).flatMap((each) => each.commitIds)];
    const input = [...waiting, ...old.map((commit) => `^${commit}`), ""].join("\n");
    const git = new Git(workspace.host, dirname(dirname(record.gitDir)));
    const fresh = new Set(await git.linesOrThrow(["rev-list", "--ignore-missing", "--stdin"], { input }));
    found.set(key, [...new Set([...found.get(key) ?? [], ...waiting.filter((id) => fresh.has(id))])]);
  }
  return found;
}
