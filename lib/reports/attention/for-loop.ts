import { loadProject } from "../../project/project.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { Change } from "../../review/changes.ts";
import { dismissals } from "../../store/attention/dismissals.ts";
import { timestamp } from "../../system/host.ts";
import { isSiftDue, settledUntil, siftLandings } from "./changes.ts";
import { forgetOldDismissals, isComplete } from "./dismiss.ts";
import type { AttentionEntry } from "./entry.ts";
import { factsOf, readAllEntries, readToReview, withoutDismissed } from "./list.ts";

export interface Reading {
  /** With the dismissed entries. */
  all: AttentionEntry[];
  attention: AttentionEntry[];
  toReview: Change[];
  readAt: string;
}

/** Reads the list for a loop, during it or at its end. */
export async function readForLoop(opened: Workspace, { bringsAgent }: { bringsAgent: boolean }): Promise<Reading> {
  // The loop has shown the gate's warnings already. After Ctrl-C the list is still read, but no service is waited for.
  const host = { ...opened.host, warn() {}, ...opened.host.signal.aborted && { signal: new AbortController().signal } };
  const project = await loadProject(host, opened.project.root).catch(() => opened.project);
  const workspace = { ...opened, host, project };
  const facts = factsOf(workspace, { bringsAgent, offline: opened.host.signal.aborted });
  const readAt = timestamp(host);
  const until = await settledUntil(workspace).catch(() => "");
  const all = await readAllEntries(facts);
  const attention = await withoutDismissed(workspace, all);
  try {
    await forgetOldDismissals(workspace, all, readAt);
    if (isComplete(all)) await siftLandings(workspace, until, attention, await facts.changes());
  } catch {
    // The list is right without this housekeeping, and the next reading does it.
  }
  return { all, attention, toReview: await readToReview(facts), readAt };
}

/** Whether a reading has work to do even if nobody is shown it: old dismissals to forget, or landings to sift. */
export async function needsUpkeep(workspace: Workspace): Promise<boolean> {
  return (await dismissals.list(workspace.store)).length > 0 || await isSiftDue(workspace);
}
