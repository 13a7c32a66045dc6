import { loadProject } from "../../project/project.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { Change } from "../../review/changes.ts";
import { timestamp } from "../../system/host.ts";
import { forgetOldDismissals } from "./dismiss.ts";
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
  const facts = factsOf(workspace, { bringsAgent });
  const readAt = timestamp(host);
  const all = await readAllEntries(facts, { offline: opened.host.signal.aborted });
  // If this fails, the next reading does it.
  await forgetOldDismissals(workspace, all, readAt).catch(() => {});
  return { all, attention: await withoutDismissed(workspace, all), toReview: await readToReview(facts), readAt };
}
