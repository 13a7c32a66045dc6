import { findAcross } from "../backlog/item-address.ts";
import type { Workspace } from "../project/workspace.ts";
import { formatRef, isClosed, type ItemRef, type TrackedItem } from "../store/records.ts";
import { isOutage } from "../store/store.ts";
import { allLandings, type Landing, landingsOfItems, openLandings } from "../store/work/landings.ts";
import { messageOf } from "../system/errors.ts";
import { mapLimited } from "../system/map-limited.ts";
import { compareTimes } from "../system/time.ts";
import { type BranchState, type Part, readBranchState } from "../worktrees/work-branch/state.ts";
import { reviewTargets } from "../worktrees/work-branch/targets.ts";
import type { ChangeState } from "./change.ts";
import { earlierBranches } from "./earlier-branches.ts";

/** A part with the branch that it was read from. A part that is known only from its record has none. */
export interface LocatedPart extends Part {
  on: BranchState | null;
}

/** A change as the decisions need it. */
export interface Entry {
  id: string;
  state: ChangeState;
  ref: ItemRef | null;
  /** Not fetched from a service unless the state depends on it. */
  item: TrackedItem | null;
  title: string;
  /** The parts that are in `state`, oldest first. An item's undecided parts hide its decided ones. */
  parts: LocatedPart[];
}

export interface Reading {
  entries: Entry[];
  branches: BranchState[];
}

export interface ReadOptions {
  /** Also the changes that were decided long ago. Without it, only some of the decided ones are read. */
  all?: boolean;
  /** Also the decided changes of these items. */
  items?: ItemRef[];
  /** Also these landings, which need have no item. */
  landings?: Landing[];
  /** Asks no remote tracker, and so takes its items to be open. */
  offline?: boolean;
  /** Throws if a repository or tracker cannot be read. Otherwise that is a warning, and the records count. */
  strict?: boolean;
}

const PARALLEL_GITS = 4;

export const isUndecided = ({ state }: { state: ChangeState }): boolean => state === "pending" || state === "revising";

export async function readReview(workspace: Workspace, options: ReadOptions = {}): Promise<Reading> {
  const { host, store } = workspace;
  const orWarn = <T>(what: string, work: Promise<T>, fallback: T) =>
    work.catch((error) => {
      if (options.strict || isOutage(error)) throw error;
      host.warn(`${what} cannot be read: ${messageOf(error)}`);
      return fallback;
    });
  const open = [...await openLandings(store), ...await orWarn("Some branches", earlierBranches(workspace), [])];
  const states = await mapLimited(reviewTargets(workspace, open).targets, PARALLEL_GITS, (target) => {
    const what = `The branch ${target.branch} of ${target.sources[0].id}`;
    return orWarn(what, readBranchState(workspace, target), null);
  });
  const branches = states.filter((state) => state !== null);
  const seen = branches.flatMap((on) => on.parts.map((part): LocatedPart => ({ ...part, on })));
  const seenIds = new Set(seen.map(({ landing }) => landing.id));
  const recorded = options.all
    ? await allLandings(store)
    : [...open, ...[...(await landingsOfItems(store, options.items ?? [])).values()].flat(), ...options.landings ?? []];
  const unseen = [...new Map(recorded.map((each) => [each.id, each])).values()]
    .filter(({ id, unconfirmed, decision }) => !seenIds.has(id) && !unconfirmed && decision?.state !== "replaced");

  const parts = [...unseen.map(fromRecord), ...seen];
  const restored = new Set(parts.flatMap(({ landing }) => landing.restores ?? []));
  const groups = Map.groupBy(parts.filter(({ landing }) => !restored.has(landing.id)), ({ landing }) => idOf(landing));
  const local = workspace.project.components.filter(({ workTracking }) => workTracking?.provider === "local");
  const needsItem = ({ state, landing: { workItem, sentBackAt, kind } }: Part) =>
    state === "pending" &&
    (!options.offline && (sentBackAt || kind !== "merge" || options.strict) ||
      local.some(({ id }) => id === workItem?.componentId));
  const refs = parts.filter(needsItem).flatMap(({ landing }) => landing.workItem ?? []);
  const items = await orWarn("Some work items", findAcross(workspace, refs), new Map<string, TrackedItem>());
  return { entries: [...groups].map(([id, parts]) => entryOf(id, parts, items.get(id) ?? null)), branches };
}

function fromRecord(landing: Landing): LocatedPart {
  const decision = landing.decision?.stage === "planned" ? undefined : landing.decision;
  const state = !decision ? "pending" : decision.state === "rejected" ? "rejected" : "accepted";
  return { landing, state, place: decision ? "none" : "elsewhere", on: null };
}

/** A restored change with no item keeps the name that it had. */
export function idOf({ workItem, name, commit }: Landing): string {
  return workItem ? formatRef(workItem) : name ?? commit.slice(0, 10);
}

function entryOf(id: string, all: LocatedPart[], item: TrackedItem | null): Entry {
  // Closing the item gives up a branch of its own. What is on the target stays there until it is rejected.
  const isGivenUp = ({ state, place, landing }: Part) =>
    state === "pending" && landing.kind !== "merge" && place !== "target" && item?.status === "wont_do";
  all = all.map((part) => isGivenUp(part) ? { ...part, state: "rejected" } : part);
  const latest = all.findLast(({ state }) => state === "pending") ??
    all.toSorted((a, b) => compareTimes(a.landing.landedAt, b.landing.landedAt)).at(-1)!;
  const { workItem, sentBackAt, commit, title, decision } = latest.landing;
  // An item may have been rejected more than once, and each time stands alone.
  const parts = all.filter(({ state, landing }) =>
    state === latest.state && (state !== "rejected" || landing.decision?.decidedAt === decision?.decidedAt)
  );
  const isRevising = latest.state === "pending" && sentBackAt && !(item && isClosed(item.status));
  return {
    id,
    state: isRevising ? "revising" : latest.state,
    ref: workItem && { componentId: workItem.componentId, id: workItem.id },
    item,
    title: item?.title ?? workItem?.title ?? title ?? latest.on?.graph.get(commit)?.subject ?? id,
    parts,
  };
}
