import type { Workspace } from "../project/workspace.ts";
import { formatRef, isClosed, type ItemRef, parseRef, type TrackedItem } from "../store/records.ts";
import { NexusError } from "../system/errors.ts";
import { shorten } from "../system/text/text.ts";
import { findAcross, locate } from "./item-address.ts";

type Dependent = Pick<TrackedItem, "id" | "blockedBy">;

function blockersOf(componentId: string, { blockedBy }: Dependent): ItemRef[] {
  return blockedBy.map((text) => parseRef(text, componentId));
}

/** Normalizes blockers to their stored form: `ID` within the item's component, else `COMPONENT:ID`. */
export async function normalizeBlockers(workspace: Workspace, componentId: string, given: string[]): Promise<string[]> {
  const spelled: string[] = [];
  for (const text of given) {
    const { ref } = await locate(workspace, parseRef(text.trim(), componentId));
    spelled.push(ref.componentId === componentId ? ref.id : formatRef(ref));
  }
  return spelled;
}

export interface Blocker {
  /** As `COMPONENT:ID`. */
  key: string;
  /** It is done, but its work has not landed. */
  isUnlanded: boolean;
  /** It is done, but the reviewer agent may yet send it back. */
  awaitsOpinion: boolean;
}

/** For each of `items` by its id, the blockers that it still waits for. */
export async function openBlockers(
  workspace: Workspace,
  componentId: string,
  items: Dependent[],
): Promise<Map<string, Blocker[]>> {
  const known = await findAcross(workspace, items.flatMap((item) => blockersOf(componentId, item)));
  const unlanded = await unlandedAmong(workspace, known);
  const mayAwait = workspace.project.automation.review.reviewerProfileId !== null && known.size > 0;
  const awaited = mayAwait
    ? await (await import("./runs/awaiting-opinion.ts")).itemsAwaitingOpinion(workspace)
    : new Set();
  const blockerAt = (key: string): Blocker[] => {
    const status = known.get(key)?.status;
    const blocker = { key, isUnlanded: unlanded.has(key), awaitsOpinion: status === "done" && awaited.has(key) };
    return status && (!isClosed(status) || blocker.isUnlanded || blocker.awaitsOpinion) ? [blocker] : [];
  };
  return new Map(items.map((item) => [item.id, blockersOf(componentId, item).map(formatRef).flatMap(blockerAt)]));
}

/** Under `review_handoff`, a person decides when an item is done, so its dependents do not wait for Git. */
async function unlandedAmong(workspace: Workspace, blockers: Map<string, TrackedItem>): Promise<Set<string>> {
  const merging = workspace.project.components.filter(({ publication }) => publication.strategy !== "review_handoff")
    .map(({ id }) => id);
  const done = new Map<string, TrackedItem>();
  for (const [key, item] of blockers) {
    if (item.status === "done" && merging.includes(parseRef(key, "").componentId)) done.set(key, item);
  }
  if (done.size === 0) return new Set();
  const unlanded = await (await import("./unlanded/unlanded.ts")).listUnlandedWork(workspace, done);
  return new Set(unlanded.map(({ componentId, workItemId }) => formatRef({ componentId, id: workItemId })));
}

export function describeWait(blockers: Blocker[]): string {
  const names = blockers.map(({ key, isUnlanded, awaitsOpinion }) =>
    isUnlanded
      ? `${key} (done, but its work has not landed)`
      : awaitsOpinion
      ? `${key} (done, but not reviewed yet)`
      : key
  );
  return `it waits for ${names.join(", ")}`;
}

/** Throws if a blocker of `items` does not exist, or if the blockers would form a cycle. */
export async function refuseBadBlockers(
  workspace: Workspace,
  componentId: string,
  items: Dependent[],
  find = findAcross,
): Promise<void> {
  const waitsFor = new Map(
    items.map((item) => [formatRef({ componentId, id: item.id }), blockersOf(componentId, item)]),
  );
  const direct = new Set([...waitsFor.values()].flat().map(formatRef));

  for (let frontier = [...waitsFor.values()].flat(); frontier.length > 0;) {
    const unseen = frontier.filter((ref) => !waitsFor.has(formatRef(ref)));
    const found = await find(workspace, unseen);
    frontier = [];
    for (const ref of unseen) {
      const key = formatRef(ref);
      const item = found.get(key);
      if (!item && direct.has(key)) {
        throw new NexusError(
          "unknown_item",
          `The blocker ${key} does not exist.`,
          "Create it first, or correct the id.",
        );
      }
      if (waitsFor.has(key)) continue;
      waitsFor.set(key, item ? blockersOf(ref.componentId, item) : []);
      frontier.push(...waitsFor.get(key)!);
    }
  }

  const cycle = findCycle(waitsFor);
  if (!cycle) return;
  const message = `Items would wait for each other for ever: ${shorten(cycle.join(" → "), 400)}.`;
  throw new NexusError("dependency_cycle", message, "Leave out one of these blockers.");
}

/** Depth first, with a stack of its own, since a chain of blockers may be thousands long. */
function findCycle(waitsFor: Map<string, ItemRef[]>): string[] | undefined {
  const cleared = new Set<string>();
  for (const start of waitsFor.keys()) {
    const path = [{ key: start, next: 0 }];
    const onPath = new Set([start]);
    while (path.length > 0) {
      const step = path.at(-1)!;
      const blocker = waitsFor.get(step.key)![step.next++];
      const key = blocker && formatRef(blocker);
      if (!key) {
        cleared.add(step.key);
        onPath.delete(path.pop()!.key);
      } else if (onPath.has(key)) {
        const keys = [...onPath];
        return [...keys.slice(keys.indexOf(key)), key];
      } else if (!cleared.has(key)) {
        path.push({ key, next: 0 });
        onPath.add(key);
      }
    }
  }
}
