import type { ChangedFile } from "../../git/diffs.ts";
import { putRecord } from "../collection.ts";
import { formatRef, type ItemRef, type ItemStatus, type Verification } from "../records.ts";
import { batches, placeholders, records, type Store } from "../store.ts";

export type { ChangedFile };

/** One piece of work that was merged into a target branch, or left on its own branch for review. */
export interface Landing {
  id: string;
  kind: "merge" | "handoff" | "executor";
  /** Whose repository holds it. `componentId` is the project's id if the scope is the project. */
  scope: "component" | "project";
  componentId: string;
  workItem: (ItemRef & { title: string | null; confidential?: true }) | null;
  /** The branch that holds it: the target for a merge, else its own. Null for a detached checkout. */
  branch: string | null;
  /** The branch that it was merged into, or is meant for. */
  targetBranch: string;
  /** Its content is the diff from `baseCommit` to `commit`. */
  baseCommit: string;
  commit: string;
  /** The commits that it added, oldest first. */
  commitIds: string[];
  files: ChangedFile[];
  runId: string | null;
  landedAt: string;
  verification: Verification[];
  /** The machine and project folder that recorded it. */
  checkout: string;
  /** Where the default branch was at the time. */
  defaultCommit: string | null;
  /** A merge is recorded before its branch moves. Until the move is confirmed, only Git can say whether it landed. */
  unconfirmed?: true;
  /** It resolved a conflict with the default branch, so it also holds parts of the changes that conflicted. */
  resolvesConflict?: true;
  /** It went straight to the default branch. */
  unreviewed?: true;
  /** For one with no item: what it is called, where that no longer follows from its commit. */
  name?: string;
  title?: string;
  /** The rejected landings that `review restore` made this one from, oldest first. */
  restores?: string[];
  /** When a reviewer last sent it back. */
  sentBackAt?: string;
  /** The automatic rounds that it has used, with those of the landings that it replaced. */
  rounds?: number;
  decision?: LandingDecision;
}

export interface LandingDecision {
  /** `replaced`: a later landing holds the same work. */
  state: "accepted" | "rejected" | "replaced";
  /**
   * `planned` is written before a branch moves, and counts only if Git shows the move. `moved` counts, but the work
   * item has yet to be updated.
   */
  stage: "planned" | "moved" | "done";
  decidedAt: string;
  checkout: string;
  message?: string;
  /** The items that a rejection blocked, with the statuses that they had. */
  blockedItems?: (ItemRef & { status: ItemStatus })[];
  /** When a rejection was undone. Until the stage is `done` again, it counts only if the new landing does. */
  restoredAt?: string;
  /** What was put on a branch to carry it out: the copies on the default branch, or the revert on the target. */
  made?: { branch: string; baseCommit: string; commit: string; commitIds: string[] };
}

function stageOf({ unconfirmed, decision }: Landing): string {
  if (unconfirmed) return "unconfirmed";
  return !decision ? "undecided" : decision.stage === "done" ? decision.state : decision.stage;
}

export function saveLanding(store: Store, landing: Landing): Promise<void> {
  const { id, workItem, runId, commit, decision } = landing;
  return putRecord(store, "landings", id, landing, {
    item: workItem && formatRef(workItem),
    run_id: runId,
    commit_id: commit,
    decision_commit: decision?.made?.commit ?? null,
    stage: stageOf(landing),
  });
}

export async function deleteLanding(store: Store, id: string): Promise<void> {
  await store.run("DELETE FROM landings WHERE project = ? AND name = ?", store.project, id);
}

function select(store: Store, where: string, ...values: string[]): Promise<Landing[]> {
  const sql = `SELECT record FROM landings WHERE project = ? AND ${where} ORDER BY seq`;
  return records(store, sql, store.project, ...values);
}

async function selectAmong(store: Store, column: string, values: string[]): Promise<Landing[]> {
  const found: Landing[] = [];
  for (const batch of batches([...new Set(values)])) {
    found.push(...await select(store, `${column} IN (${placeholders(batch)})`, ...batch));
  }
  return found;
}

const confirmed = (landings: Landing[]): Landing[] => landings.filter(({ unconfirmed }) => !unconfirmed);

/** What the run is known to have landed or handed off, oldest first. */
export async function landingsOfRun(store: Store, runId: string): Promise<Landing[]> {
  return confirmed(await select(store, "run_id = ?", runId));
}

/** What was landed or handed off by commands that were in no run, oldest first. */
export async function landingsWithoutRun(store: Store): Promise<Landing[]> {
  return confirmed(await select(store, "run_id IS NULL"));
}

/** What the items are known to have landed or handed off, by `COMPONENT:ID` and oldest first. */
export async function landingsOfItems(store: Store, items: ItemRef[]): Promise<Map<string, Landing[]>> {
  const landings = confirmed(await selectAmong(store, "item", items.map(formatRef)));
  return Map.groupBy(landings, ({ workItem }) => formatRef(workItem!));
}

export function landingsWithIds(store: Store, ids: string[]): Promise<Landing[]> {
  return selectAmong(store, "name", ids);
}

/** The landings that ended in one of `commits`, or whose decision did. One may be returned twice. */
export async function landingsAtCommits(store: Store, commits: string[]): Promise<Landing[]> {
  return [...await selectAmong(store, "commit_id", commits), ...await selectAmong(store, "decision_commit", commits)];
}

export function unconfirmedLandings(store: Store): Promise<Landing[]> {
  return select(store, "stage = 'unconfirmed'");
}

/** Those whose decision was begun and not finished. */
export function halfDecidedLandings(store: Store): Promise<Landing[]> {
  return select(store, "stage IN ('planned', 'moved')");
}

export async function rejectedLandings(store: Store): Promise<Landing[]> {
  return (await select(store, "stage IN ('rejected', 'moved')")).filter(({ decision }) =>
    decision!.state === "rejected"
  );
}

/** Those with no finished decision on record, oldest first. Git may show that some have been accepted since. */
export function openLandings(store: Store): Promise<Landing[]> {
  return select(store, "stage IN ('unconfirmed', 'undecided', 'planned', 'moved')");
}

export function allLandings(store: Store): Promise<Landing[]> {
  return select(store, "1 = 1");
}
