import { isEmpty, waitingIn, worktreesOfItems } from "../../../backlog/unlanded/item-worktrees.ts";
import type { Workspace } from "../../../project/workspace.ts";
import { formatRef, type Progress } from "../../../store/records.ts";
import { attemptsOfRun, itemOf } from "../../../store/runs/attempts.ts";
import type { RunLock } from "../../../store/runs/locks.ts";
import { exists } from "../../../system/files/files.ts";
import { realPath } from "../../../system/files/paths.ts";
import type { Report } from "../../run/outcome.ts";

// An edit that is made without Git leaves no trace of who made it. These are the two signs that it was the agent.

/** Notes the files that the agent's events say it has edited. They are kept on disk, in case the launcher is killed. */
export function noteEdits(editsFile: string, paths: string[]): void {
  Deno.writeTextFileSync(editsFile, paths.map((path) => `${path}\0`).join(""), { append: true });
}

export function readEdits(editsFile: string): string[] {
  return exists(editsFile)
    ? [...new Set(Deno.readTextFileSync(editsFile).split("\0").filter(Boolean))].map((path) => realPath(path))
    : [];
}

/** The source roots of the items on which the run reports success, if it has no work to show for any of them. */
export async function rootsWithMissingWork(
  workspace: Workspace,
  { runSeq }: RunLock,
  { status, commitIds }: Report,
  changed: Progress["workItems"],
): Promise<string[]> {
  if (status !== "completed" || commitIds.length > 0) return [];
  const attempts = (await attemptsOfRun(workspace.store, runSeq)).map(({ attempt }) => attempt);
  if (attempts.some(({ outcome }) => outcome === "landed" || outcome === "handed_off")) return [];
  const declined = changed.filter(({ status }) => status === "wont_do").map(formatRef);
  // An agent that blocks, declines or gives back an item does not claim to have done it.
  const refs = attempts.filter(({ outcome }) => outcome === null || outcome === "closed").map(itemOf)
    .filter((ref) => !declined.includes(formatRef(ref)));
  if (refs.length === 0) return [];
  for (const worktree of await worktreesOfItems(workspace, refs)) {
    if (!isEmpty(await waitingIn(workspace, worktree))) return [];
  }
  return workspace.project.components.filter(({ id }) => refs.some(({ componentId }) => componentId === id))
    .map(({ sourceRoot }) => realPath(sourceRoot));
}
