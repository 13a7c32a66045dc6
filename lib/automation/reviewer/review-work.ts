import { withoutSecrets } from "../../project/secrets.ts";
import type { Workspace } from "../../project/workspace.ts";
import { startRound } from "../../review/decisions/revise.ts";
import { type Entry, idOf, isUndecided, readReview } from "../../review/read.ts";
import { landingsDuring } from "../../review/run-landings.ts";
import { isOutage, type Store } from "../../store/store.ts";
import type { Landing } from "../../store/work/landings.ts";
import { lateObjections, opinionKey, type OpinionRecord, opinions, unreviewedRuns } from "../../store/work/opinions.ts";
import { messageOf, throwIfStopped } from "../../system/errors.ts";
import { deleteTree } from "../../system/files/trees.ts";
import { confirmLandings } from "../../worktrees/merge/record-landing.ts";
import { storeAgentUsage } from "../run/agent-usage.ts";
import { askReviewer, REVIEWER, scratchFolderOf } from "./ask.ts";
import type { ReviewContext } from "./launch.ts";
import { noAnswer } from "./opinion.ts";

/** A review that cannot be made, as when Git fails, is tried by this many launchers. */
const MAX_FAILURES = 3;

/** Gets an opinion on each change that the run added to. Until it has them all, the run stays on the list. */
export async function reviewWorkOf(workspace: Workspace, context: ReviewContext): Promise<void> {
  const { host, store } = workspace;
  const { run, agentUsage } = context;
  // A launcher that was killed has left its copy of the code.
  deleteTree(scratchFolderOf(workspace, run));
  await confirmLandings(workspace);
  // What names neither an item nor a run is a person's own merge.
  const landings = (await landingsDuring(workspace, run)).filter(({ workItem, runId }) => workItem || runId);
  // The reviewer's budget depends on the agent's last report, which may not be stored yet.
  if (agentUsage && landings.length > 0) await storeAgentUsage(workspace, run.runSeq, agentUsage);
  let isDone = true;
  for (const entry of await changesOf(workspace, landings)) {
    throwIfStopped(host.signal, "The next launcher asks the reviewer.");
    if (!await reviewChange(workspace, context, entry)) isDone = false;
  }
  if (isDone) await unreviewedRuns.delete(store, run.token);
}

/** Oldest first, and without those that a person has decided on. */
async function changesOf(workspace: Workspace, landings: Landing[]): Promise<Entry[]> {
  if (landings.length === 0) return [];
  const items = landings.flatMap(({ workItem }) => workItem ?? []);
  const { entries } = await readReview(workspace, { items, landings, offline: true });
  const isOpen = (entry: Entry) =>
    isUndecided(entry) || (entry.state === "accepted" && entry.parts.at(-1)!.landing.unreviewed);
  return [...new Set(landings.map(idOf))].flatMap((id) => entries.find((each) => each.id === id && isOpen(each)) ?? []);
}

/** Returns false if a later launcher has more to do. */
async function reviewChange(workspace: Workspace, context: ReviewContext, entry: Entry): Promise<boolean> {
  const { host, store } = workspace;
  const { commit, sentBackAt } = entry.parts.at(-1)!.landing;
  const key = opinionKey({ changeId: entry.id, commit });
  const known = await opinions.get(store, key);
  const opinion = known && !known.isPostponed ? known : await newOpinion(workspace, context, entry, known);
  const record = (store: Store) => opinions.put(store, key, opinion);
  try {
    if (opinion.verdict === "objected" && !sentBackAt) {
      const feedback = opinion.objections.map((objection) => ({ author: REVIEWER, ...objection }));
      // Stored together with the round, the objection is never reported as one that a person must see to.
      const request = { feedback, reason: "the reviewer agent objected", commit, record };
      const { status, rounds, maxRounds } = await startRound(workspace, entry.ref!, request);
      const outcome = status === "sent_back"
        ? `It is sent back (round ${rounds} of ${maxRounds})`
        : await leaveToPerson(workspace, entry);
      host.warn(`The reviewer objected to ${entry.id}. ${outcome}: ${opinion.summary}`);
    } else if (opinion.verdict !== "approved" && opinion.summary !== known?.summary) {
      host.warn(`${entry.id} is not approved. ${opinion.summary}`);
    }
    return !opinion.isPostponed;
  } catch (error) {
    if (isOutage(error) || host.signal.aborted) throw error;
    host.warn(`The reviewer objected to ${entry.id}, but it could not be sent back yet: ${messageOf(error)}`);
    return false;
  } finally {
    await record(store);
  }
}

/** Keeps an objection in sight although its change was accepted meanwhile. Returns what became of the change, in words. */
async function leaveToPerson(workspace: Workspace, { id, ref, parts }: Entry): Promise<string> {
  const { entries } = await readReview(workspace, { items: [ref!], offline: true });
  const state = entries.find((each) => each.id === id)?.state;
  const { id: landingId, unreviewed } = parts.at(-1)!.landing;
  if (unreviewed || (state !== "accepted" && state !== "rejected")) return "It is left to you";
  if (state === "accepted") await lateObjections.put(workspace.store, landingId, { landingId });
  return `It was ${state} meanwhile`;
}

async function newOpinion(
  workspace: Workspace,
  context: ReviewContext,
  entry: Entry,
  earlier: OpinionRecord | undefined,
): Promise<OpinionRecord> {
  const { host, project } = workspace;
  const { retry, summary, ...opinion } = await askReviewer(workspace, context, entry).catch((error) => {
    if (isOutage(error) || host.signal.aborted) throw error;
    return noAnswer(`The reviewer could not be asked: ${messageOf(error)}`, "few_times");
  });
  const failures = (earlier?.failures ?? 0) + Number(retry === "few_times");
  const isPostponed = retry && failures < MAX_FAILURES || undefined;
  return withoutSecrets(workspace, {
    ...opinion,
    changeId: entry.id,
    commit: entry.parts.at(-1)!.landing.commit,
    profileId: project.automation.review.reviewerProfileId!,
    summary: isPostponed ? `${summary} A later launcher asks again.` : summary,
    isPostponed,
    failures,
  });
}
