import type { Workspace } from "../project/workspace.ts";
import type { PublicationDecision } from "../store/records.ts";
import type { Store } from "../store/store.ts";
import { type Publication, publications } from "../store/work/publications.ts";
import { recordExecution } from "../worktrees/execution.ts";
import type { Owner, Subject } from "../worktrees/subject.ts";

const keyOf = ({ id }: Owner, branch: string) => `${id}:${branch}`;

export function findPublication(store: Store, owner: Owner, branch: string): Promise<Publication | undefined> {
  return publications.get(store, keyOf(owner, branch));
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
      await publications.put(store, keyOf(owner, branch), { decision: linked, request });
      return linked;
    });
  }
  if (worktree) await recordExecution(workspace, worktree, { publicationDecision: decision });
  return decision;
}
