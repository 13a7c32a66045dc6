import { leaveFeedback, type NewFeedback } from "../../backlog/attempts/feedback.ts";
import { atomically } from "../../backlog/item-address.ts";
import { commentOnWorkItem, getWorkItem, updateWorkItem } from "../../backlog/work-items.ts";
import type { Workspace } from "../../project/workspace.ts";
import { landingsWithIds, saveLanding } from "../../store/work/landings.ts";
import { pendingReviews } from "../../store/work/reviews.ts";
import { timestamp } from "../../system/host.ts";
import type { Entry } from "../read.ts";

/**
 * Makes the item of an undecided change eligible again, with feedback. The change stays where it is, and the next agent
 * adds to it. The item is reopened last, so that no agent gets it without the feedback.
 */
export function sendBack(workspace: Workspace, { id, ref, parts }: Entry, feedback: NewFeedback): Promise<void> {
  return atomically(workspace, async (workspace) => {
    const { host, project, store } = workspace;
    const { workItem } = await getWorkItem(workspace, ref!);
    const { text, file, line } = await leaveFeedback(workspace, ref!, feedback);
    const where = file ? ` (${file}${line ? `:${line}` : ""})` : "";
    await commentOnWorkItem(workspace, { ...ref!, body: `Sent back in review${where}:\n\n${text}` });
    const { landing } = parts.findLast(({ state }) => state === "pending")!;
    await store.transaction(async (store) => {
      const [stored] = await landingsWithIds(store, [landing.id]);
      const decision = stored?.decision?.state === "accepted" ? undefined : stored?.decision;
      await saveLanding(store, { ...landing, decision, sentBackAt: timestamp(host) });
    });
    const { statuses } = project.automation.selector;
    const status = statuses.length === 0 || statuses.includes("ready") ? "ready" : statuses[0];
    // An agent that is at work on it keeps its claim.
    if (!workItem.claim && workItem.status !== status) await updateWorkItem(workspace, { ...ref!, status });
    await pendingReviews.delete(store, id);
  });
}
