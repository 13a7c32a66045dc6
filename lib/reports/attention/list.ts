import { readGate } from "../../automation/gate/gate.ts";
import { readHistory } from "../../automation/gate/history.ts";
import { whatWaits } from "../../coordination/waiting.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { Change } from "../../review/changes.ts";
import { dismissals } from "../../store/attention/dismissals.ts";
import { explain } from "../../system/errors.ts";
import { timestamp } from "../../system/host.ts";
import { sha256 } from "../../system/text/text.ts";
import { readChanges } from "./changes.ts";
import { ATTENTION_KINDS, type AttentionEntry, type Cause, type Facts, type Source, unreadable } from "./entry.ts";
import { activityMark, readLastLook, saveLastLook } from "./last-look.ts";
import { sourcesOf } from "./sources.ts";

function once<T>(read: () => Promise<T>): () => Promise<T> {
  let result: Promise<T> | undefined;
  return () => result ??= read();
}

/** A caller that shows these facts beside the list reads them from here, so that they are read once and agree. */
export function factsOf(workspace: Workspace, { bringsAgent = false, offline = false } = {}): Facts {
  const history = once(() => readHistory(workspace, timestamp(workspace.host)));
  return {
    workspace,
    bringsAgent,
    offline,
    history,
    gate: once(async () => readGate(workspace, { bringsAgent, history: await history() })),
    waiting: once(() => whatWaits(workspace)),
    changes: once(() => readChanges(workspace, { offline })),
  };
}

/** The changes that wait for a decision. If they cannot be read, the attention list says so. */
export function readToReview({ changes }: Facts): Promise<Change[]> {
  return changes().then(({ toReview }) => toReview, () => []);
}

/** All that needs a person. It does not throw: a source that cannot be read is an entry. */
export async function readAttention(facts: Facts): Promise<AttentionEntry[]> {
  return withoutDismissed(facts.workspace, await readAllEntries(facts));
}

export async function withoutDismissed({ store }: Workspace, entries: AttentionEntry[]): Promise<AttentionEntry[]> {
  // If the dismissals cannot be read, showing too much is the lesser fault.
  const dismissed = entries.length > 0 ? await dismissals.list(store).catch(() => []) : [];
  const ids = new Set(dismissed.map(({ id }) => id));
  return entries.filter(({ id }) => !ids.has(id));
}

/** The list with the dismissed entries still in it. */
export async function readAllEntries(facts: Facts): Promise<AttentionEntry[]> {
  const { workspace, offline } = facts;
  const sources = sourcesOf(workspace.project);
  const remote = sources.filter(({ asksService }) => asksService);

  async function readRemote(): Promise<(AttentionEntry | Cause)[]> {
    if (remote.length === 0) return [];
    if (offline) return readLastLook(workspace);
    const mark = await activityMark(workspace);
    const entries = await readSources(facts, remote);
    await saveLastLook(workspace, mark, entries);
    return entries;
  }

  const parts = await Promise.all([
    readSources(facts, sources.filter(({ asksService }) => !asksService)),
    readRemote().catch((error) => [unreadable("The store", explain(error))]),
  ]);
  const entries = await Promise.all(parts.flat().map((each) => "id" in each ? each : toEntry(each)));
  const rank = ({ kind }: AttentionEntry) => ATTENTION_KINDS.indexOf(kind);
  return [...new Map(entries.map((entry) => [entry.id, entry])).values()].sort((a, b) => rank(a) - rank(b));
}

async function readSources(facts: Facts, sources: Source[]): Promise<AttentionEntry[]> {
  const causes = await Promise.all(sources.map(async ({ subject, componentId, read }) => {
    try {
      return await read(facts);
    } catch (error) {
      const explained = explain(error);
      // A store that is out of reach fails every source, and that is one thing to see to.
      return [
        explained.code.startsWith("store_")
          ? unreadable("The store", explained)
          : unreadable(subject, explained, componentId),
      ];
    }
  }));
  return Promise.all(causes.flat().map(toEntry));
}

async function toEntry({ occurrence, kind, summary, remedy, ...subject }: Cause): Promise<AttentionEntry> {
  const digest = await sha256(JSON.stringify([subject.componentId, subject.workItemId, occurrence]));
  const known = Object.entries(subject).filter(([, value]) => value !== undefined);
  return {
    id: `${kind}-${digest.slice(0, 8)}`,
    kind,
    summary: summary.trimEnd(),
    remedy,
    ...Object.fromEntries(known),
  };
}
