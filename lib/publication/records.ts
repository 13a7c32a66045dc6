import type { Workspace } from "../project/workspace.ts";
import type { PublicationDecision } from "../store/records.ts";
import { readSetting, type Store, writeSetting } from "../store/store.ts";
import { recordExecution } from "../worktrees/execution.ts";
import type { Owner, Subject } from "../worktrees/subject.ts";

/** What was last decided for a branch. */
export interface Publication {
  decision: PublicationDecision;
  /** The pull or merge request, and the commit with which it was last opened or updated. */
  request: { number: number; url: string; commit: string } | null;
}

const nameOf = ({ id }: Owner, branch: string) => `publication:${id}:${branch}`;

export function findPublication(store: Store, owner: Owner, branch: string): Promise<Publication | undefined> {
  return readSetting(store, nameOf(owner, branch));
}

/** Keeps the decision in the store, and in the worktree's execution.json. A request stays known until it is replaced. */
export async function recordPublication(
  workspace: Workspace,
  { owner, worktree }: Subject,
  branch: string | null,
  { decision, request }: Pick<Publication, "decision"> & Partial<Publication>,
): Promise<PublicationDecision> {
  if (branch) {
    decision = await workspace.store.transaction(async (store) => {
      request ??= (await findPublication(store, owner, branch))?.request ?? null;
      const linked = { ...decision, prUrl: request?.url ?? null };
      await writeSetting(store, nameOf(owner, branch), { decision: linked, request });
      return linked;
    });
  }
  if (worktree) await recordExecution(workspace, worktree, { publicationDecision: decision });
  return decision;
}
