import type { Workspace } from "../../project/workspace.ts";
import { fetchRequestBranch } from "../../publication/request-branch.ts";
import { changeRequest } from "../../store/work/requests.ts";
import { timestamp } from "../../system/host.ts";
import { msBetween } from "../../system/time.ts";
import type { OpenRequest } from "./rounds.ts";

// Whether a forge has said all that it will say about a request's head commit.

/** A forge takes a moment after a push to list the commit's checks. */
const CHECKS_APPEAR_MS = 60_000;
/** GitHub ends a job after six hours. A check that is pending for longer waits for something else, and may never end. */
const LONGEST_CHECK_MS = 6 * 3_600_000;

/** Whether no more results are to be expected for the head, so that one round can carry all of them. */
export async function haveChecksFinished({ host, store }: Workspace, { request, pull }: OpenRequest): Promise<boolean> {
  const now = timestamp(host);
  const seenAt = pull.headCommit === request.review.headCommit ? request.pushedAt : now;
  const head = request.head?.commit === pull.headCommit ? request.head : { commit: pull.headCommit, seenAt };
  const readable = pull.checks.filter(({ status }) => status !== "unknown");
  const areListed = readable.some(({ isExpected }) => !isExpected);
  const hasChecks = !!request.hasChecks || readable.length > 0;
  if (head !== request.head || hasChecks !== !!request.hasChecks) {
    await changeRequest(store, request, () => ({ head, hasChecks }));
  }
  const age = msBetween(head.seenAt, now);
  if (!pull.checksFinished) return age >= LONGEST_CHECK_MS;
  return areListed || !hasChecks || age >= CHECKS_APPEAR_MS;
}

/** A forge's head can lag behind a push, and its feedback is then about a commit that has been replaced. */
export async function lagOf(workspace: Workspace, { request, pull }: OpenRequest): Promise<string | undefined> {
  const tip = await fetchRequestBranch(workspace, request.review);
  if (tip === pull.headCommit) return;
  const fetched = tip ? `is at ${tip.slice(0, 10)}` : "is gone";
  return `The request shows the commit ${pull.headCommit.slice(0, 10)}, but its branch on the remote ${fetched}.`;
}
