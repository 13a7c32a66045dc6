import type { Workspace } from "../../project/workspace.ts";
import { claimsOn, deleteClaim } from "../../store/items/claims.ts";
import { formatRef, isClosed, type ItemRef, type Progress } from "../../store/records.ts";
import {
  type Attempt,
  attemptsOfRun,
  exhaustedItems,
  itemOf,
  replaceAttempt,
  restartCount,
  storedAttemptsOf,
} from "../../store/runs/attempts.ts";
import type { RunLock } from "../../store/runs/locks.ts";
import { isOutage } from "../../store/store.ts";
import { pendingReviews } from "../../store/work/reviews.ts";
import { messageOf } from "../../system/errors.ts";
import { plural, shorten } from "../../system/text/text.ts";
import { withItem } from "../claims/snapshot.ts";
import { atomically, findAcross, locate } from "../item-address.ts";
import { creditChange } from "../runs/credit.ts";

type ParkedItem = Progress["workItems"][number];

/**
 * Blocks the items that have used up `agent.maxAttemptsPerItem`, and returns them. A run that is ending parks its own
 * before it gives its claims back, so that no other run can take them. The gate parks any that a crash or an outage left.
 */
export async function parkExhaustedItems(workspace: Workspace, endingRun?: RunLock): Promise<ParkedItem[]> {
  const { host, project, store } = workspace;
  const limit = project.automation.agent.maxAttemptsPerItem;
  const exhausted = limit ? await exhaustedItems(store, limit) : [];
  if (exhausted.length === 0) return [];
  const own = endingRun &&
    (await attemptsOfRun(store, endingRun.runSeq)).map(({ attempt }) => formatRef(itemOf(attempt)));
  const parked: ParkedItem[] = [];
  for (const { componentId, id } of exhausted.filter((ref) => own?.includes(formatRef(ref)) ?? true)) {
    const ref = { componentId, id };
    try {
      const item = await atomically(
        workspace,
        (workspace) => withItem(workspace, ref, () => park(workspace, ref, limit!, endingRun)),
      );
      if (item) parked.push(item);
    } catch (error) {
      if (isOutage(error)) throw error;
      host.warn(`${formatRef(ref)} has used up its attempts, but could not be parked: ${messageOf(error)}`);
    }
  }
  return parked;
}

async function park(workspace: Workspace, ref: ItemRef, limit: number, run?: RunLock): Promise<ParkedItem | undefined> {
  const { host, store } = workspace;
  // They are read again, since another process may have parked the item meanwhile.
  const charged = (await storedAttemptsOf(store, ref))
    .filter(({ tally, attempt }) => tally === "current" && attempt.charged);
  const [claim] = await claimsOn(store, ref);
  if (charged.length < limit || (claim && claim.run?.lockToken !== (run?.token ?? null))) return;
  const item = (await findAcross(workspace, [ref])).get(formatRef(ref));
  if (!item || isClosed(item.status) || await pendingReviews.get(store, formatRef(ref))) {
    return void await restartCount(store, ref, "past");
  }

  const { tracker } = await locate(workspace, ref);
  await tracker.update(ref.id, { status: "blocked" });
  const last = charged.at(-1)!;
  await creditChange(workspace, ref, last.attempt.runId);
  await tracker.comment(ref.id, commentOn(ref, charged.map(({ attempt }) => attempt))).catch((error) => {
    if (isOutage(error)) throw error;
    host.warn(`${formatRef(ref)} was parked, but got no comment: ${messageOf(error)}`);
  });
  await store.transaction(async (store) => {
    if (claim) await deleteClaim(store, claim);
    await replaceAttempt(store, { ...last, attempt: { ...last.attempt, parked: true } });
    await restartCount(store, ref, "parked");
  });
  host.warn(
    `${formatRef(ref)} is parked after ${plural(charged.length, "attempt")}. ` +
      `See why with: dev-nexus work-item get ${formatRef(ref)}`,
  );
  return { ...ref, title: item.title, status: "blocked" };
}

const LISTED_ATTEMPTS = 5;

/** An agent's words go in backticks, where a service makes no mention, link or command of them. */
function commentOn(ref: ItemRef, attempts: Attempt[]): string {
  const code = (text: string) => `\`${shorten(text.replace(/[`\s\p{Cc}]+/gu, " ").trim(), 300)}\``;
  return [
    `DevNexus parked this item after ${plural(attempts.length, "attempt")} that failed or made no commit ` +
    "(automation.agent.maxAttemptsPerItem).",
    "",
    ...attempts.slice(-LISTED_ATTEMPTS).map(({ runId, outcome, reason, failedCheck }) =>
      `- Run ${code(runId)}, ${outcome}: ${code(reason ?? "no reason")}` +
      (failedCheck ? ` The last failed check was ${code(failedCheck.command)}.` : "")
    ),
    "",
    `To have it tried again, run: dev-nexus work-item update ${formatRef(ref)} --status ready`,
  ].join("\n");
}
