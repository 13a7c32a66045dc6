import type { Workspace } from "../../project/workspace.ts";
import { type Feedback, feedbackOn } from "../../store/items/feedback.ts";
import { formatRef, type ItemRef, type TrackedItem, type Usage } from "../../store/records.ts";
import { type Attempt, storedAttemptsOf } from "../../store/runs/attempts.ts";
import { liveHolders } from "../runs/holders.ts";
import type { UnlandedWork } from "../unlanded/unlanded.ts";
import { totalUsage } from "./usage.ts";

/** What DevNexus knows of an item, beyond what its tracker holds. */
export interface Story {
  /** Oldest first. */
  attempts: Attempt[];
  /** Of all its attempts together. */
  usage: Usage | null;
  feedback: Feedback[];
  unlandedWork: UnlandedWork[];
}

/** It changes nothing, so it shows the attempt of a dead run as the next gate will record it. */
export async function storyOf(workspace: Workspace, ref: ItemRef, item: TrackedItem): Promise<Story> {
  const stored = await storedAttemptsOf(workspace.store, ref);
  const live = stored.some(({ attempt }) => !attempt.outcome) ? await liveHolders(workspace) : [];
  const attempts = stored.map(({ runSeq, attempt }): Attempt =>
    attempt.outcome || live.some(({ lock }) => lock.runSeq === runSeq)
      ? attempt
      : { ...attempt, outcome: "interrupted", reason: "Interrupted: its run ended without a result." }
  );
  return {
    attempts,
    usage: totalUsage(attempts.map(({ usage }) => usage)),
    feedback: await feedbackOn(workspace.store, ref),
    unlandedWork: item.status === "done"
      ? await (await import("../unlanded/unlanded.ts")).listUnlandedWork(workspace, new Map([[formatRef(ref), item]]))
      : [],
  };
}
