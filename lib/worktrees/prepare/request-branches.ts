import type { Workspace } from "../../project/workspace.ts";
import { formatRef, type ItemRef } from "../../store/records.ts";
import { endedRequestsOf, type WatchedRequest, watchedRequests } from "../../store/work/requests.ts";
import { explain, NexusError } from "../../system/errors.ts";
import type { Source } from "../source.ts";

/** Returns the branch's tip on the remote, or null if it is not there. */
export type BranchFetcher = (workspace: Workspace, review: WatchedRequest["review"]) => Promise<string | null>;

export interface RequestBranches {
  /** The request whose branch the work goes on from. */
  open?: WatchedRequest;
  /** Their requests were merged, or the item was closed since. New work does not go there. */
  endedBranches: string[];
}

interface Wishes {
  branchName?: string;
  baseRef?: string | null;
  detach?: string;
  fetchBranch?: BranchFetcher;
}

/** What the item's pull requests mean for its next worktree. It fetches the branch of the open one. */
export async function requestBranchesOf(
  workspace: Workspace,
  { id, git, publication: { remote } }: Source,
  item: ItemRef | null,
  { branchName, baseRef, detach, fetchBranch }: Wishes,
): Promise<RequestBranches> {
  const { host, store } = workspace;
  if (!item || detach !== undefined) return { endedBranches: [] };
  const endedBranches = (await endedRequestsOf(store, item)).filter(({ ownerId }) => ownerId === id)
    .map(({ review }) => review.branch);
  const open = await watchedRequests.get(store, formatRef(item));
  if (open?.ownerId !== id || baseRef !== undefined) return { endedBranches };
  const { branch } = open.review;
  if ((branchName ?? branch) !== branch) return { endedBranches };

  const failure = await fetchBranch?.(workspace, open.review).then(() => undefined, explain);
  const isHere = await git.commitAt(`refs/heads/${branch}`) ?? await git.commitAt(`refs/remotes/${remote}/${branch}`);
  if (failure) {
    const message = `${branch}, the branch of ${open.url}, could not be fetched: ${failure.message}`;
    if (!isHere) throw new NexusError(failure.code, message, failure.hint);
    host.warn(`${message} It may lack what reviewers have pushed.`);
  }
  return isHere ? { open, endedBranches } : { endedBranches };
}
