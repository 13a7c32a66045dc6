import { withoutSecrets } from "../../project/secrets.ts";
import type { Workspace } from "../../project/workspace.ts";
import {
  clearStuckReview,
  findStuckReview,
  markReviewStuck,
  type StuckReview,
} from "../../store/attention/stuck-reviews.ts";
import type { ItemRef } from "../../store/records.ts";
import { storedAttemptsOf } from "../../store/runs/attempts.ts";
import { findRun } from "../../store/runs/runs.ts";
import { changeRequest, type Round, type WatchedRequest } from "../../store/work/requests.ts";
import { timestamp } from "../../system/host.ts";
import { msBetween } from "../../system/time.ts";

// Puts requests on the attention list. An item has one entry at most.

/** An outage, or a forge that lags behind a push, usually passes sooner. */
const LONGEST_DELAY_MS = 30 * 60_000;

export function reportStuck(
  workspace: Workspace,
  { componentId, id }: ItemRef,
  facts: Omit<StuckReview, keyof ItemRef | "since">,
): Promise<void> {
  const stuck = { componentId, id, ...facts, since: timestamp(workspace.host) };
  return markReviewStuck(workspace.store, withoutSecrets(workspace, stuck));
}

/** Reports feedback that an agent was given and pushed nothing for, with what that agent said. */
export async function reportUnanswered(
  workspace: Workspace,
  { review, url }: WatchedRequest,
  { startedAt, events, knownCommits }: Pick<Round, "startedAt" | "events" | "knownCommits">,
  { isItemClosed = false } = {},
): Promise<void> {
  const last = (await storedAttemptsOf(workspace.store, review)).at(-1)?.attempt;
  const run = last && last.startedAt >= startedAt ? await findRun(workspace.store, last.runId) : undefined;
  const detail = run?.run.summary ? `The run's summary: ${run.run.summary}` : "";
  await reportStuck(workspace, review, { cause: "unanswered", detail, url, events, knownCommits, isItemClosed });
}

/** It takes the place of no entry that says more. */
export async function reportUnreadable(workspace: Workspace, request: WatchedRequest, detail: string): Promise<void> {
  const { review, url } = request;
  if (await findStuckReview(workspace.store, review)) return;
  await reportStuck(workspace, review, { cause: "unreadable", detail, url });
}

/** Notes what has held up this look at the request, or that nothing has. A person is told only if it lasts. */
export async function noteDelay(workspace: Workspace, request: WatchedRequest, delay: string | void): Promise<void> {
  const { host, store } = workspace;
  const { review, url, delayedSince } = request;
  if (!delay) {
    if (!delayedSince) return;
    await clearStuckReview(store, review, "delayed");
    await changeRequest(store, request, () => ({ delayedSince: undefined }));
  } else if (!delayedSince) {
    await changeRequest(store, request, () => ({ delayedSince: timestamp(host) }));
  } else if (msBetween(delayedSince, host.now()) >= LONGEST_DELAY_MS && !await findStuckReview(store, review)) {
    await reportStuck(workspace, review, { cause: "delayed", detail: delay, url });
  }
}
