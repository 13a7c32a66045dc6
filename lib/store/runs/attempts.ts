import { formatRef, type ItemRef, type Usage } from "../records.ts";
import { batches, insertRows, placeholders, records, type SqlValue, type Store } from "../store.ts";

export type AttemptOutcome = "landed" | "handed_off" | "closed" | "blocked" | "released" | "failed" | "interrupted";

export interface FailedCheck {
  command: string;
  /** Its last lines. */
  output: string;
}

/** One claim of an item inside a run. */
export interface Attempt {
  componentId: string;
  workItemId: string;
  title: string;
  runId: string;
  profileId: string | null;
  startedAt: string;
  /** Null, like the outcome, while the attempt is under way or its dead run has not been closed. */
  finishedAt: string | null;
  outcome: AttemptOutcome | null;
  reason: string | null;
  /** The last check that failed, even if a later one passed. */
  failedCheck: FailedCheck | null;
  /** The commits that it landed, or else the new ones that it left in the item's worktree. Oldest first. */
  commitIds: string[];
  /** Its share of the run's usage. It is null until the run is recorded. */
  usage: Usage | null;
  /** The part of `usage` that the reviewer agent spent on this item, if any. It is never divided. */
  reviewerUsage?: Usage;
  /** Whether the run's usage was divided evenly among several attempts. */
  usageShared: boolean;
  /** Whether it counted towards `agent.maxAttemptsPerItem`. */
  charged: boolean;
  /** Whether the item was parked after it. */
  parked: boolean;
  /** False if the agent worked on the item without claiming it. */
  claimed: boolean;
}

/**
 * Where an attempt stands in its item's count. `pending`: its run has not been recorded. `current`: it was made since
 * the count last restarted. `parked`: it was current when the item was parked. `past`: the count has restarted since.
 */
export type Tally = "pending" | "current" | "parked" | "past";

export interface StoredAttempt {
  seq: number;
  runSeq: number;
  tally: Tally;
  /** Whether someone outside the run ended it, by changing the item's status. */
  endedByOthers: boolean;
  attempt: Attempt;
}

export function itemOf({ componentId, workItemId }: Attempt): ItemRef {
  return { componentId, id: workItemId };
}

/** What the attempt means for the brake on items in a row: it extends the streak, ends it, or does neither. */
function streakOf({ attempt: { outcome, parked }, endedByOthers }: Omit<StoredAttempt, "seq">): string | null {
  if (parked || (outcome === "blocked" && !endedByOthers)) return "blocked";
  return outcome === "landed" || outcome === "handed_off" || outcome === "closed" ? "finished" : null;
}

const CHANGING = ["tally", "ended_by_others", "charged", "streak", "finished_at", "record"];

function changingValues(stored: Omit<StoredAttempt, "seq">): SqlValue[] {
  const { tally, endedByOthers, attempt } = stored;
  const flags = [Number(endedByOthers), Number(attempt.charged)];
  return [tally, ...flags, streakOf(stored), attempt.finishedAt, JSON.stringify(attempt)];
}

export function insertAttempts(store: Store, attempts: Omit<StoredAttempt, "seq">[]): Promise<void> {
  const rows = attempts.map((each) => {
    const { componentId, workItemId } = each.attempt;
    return [store.project, componentId, workItemId, each.runSeq, ...changingValues(each)];
  });
  return insertRows(store, `attempts (project, component, id, run_seq, ${CHANGING.join(", ")})`, rows);
}

export async function replaceAttempt(store: Store, stored: StoredAttempt): Promise<void> {
  const assignments = CHANGING.map((name) => `${name} = ?`).join(", ");
  await store.run(`UPDATE attempts SET ${assignments} WHERE seq = ?`, ...changingValues(stored), stored.seq);
}

/** Oldest first. The rows are sorted here, since an ORDER BY tempts SQLite to read the whole table in that order. */
async function storedWhere(store: Store, condition: string, ...values: SqlValue[]): Promise<StoredAttempt[]> {
  const rows = await store.all<{ seq: number; run_seq: number; tally: Tally; ended_by_others: number; record: string }>(
    `SELECT seq, run_seq, tally, ended_by_others, record FROM attempts WHERE project = ? AND ${condition}`,
    store.project,
    ...values,
  );
  return rows.sort((a, b) => a.seq - b.seq).map(({ seq, run_seq, tally, ended_by_others, record }) => (
    { seq, runSeq: run_seq, tally, endedByOthers: ended_by_others === 1, attempt: JSON.parse(record) }
  ));
}

export function attemptsOfRun(store: Store, runSeq: number): Promise<StoredAttempt[]> {
  return storedWhere(store, "run_seq = ?", runSeq);
}

export function storedAttemptsOf(store: Store, { componentId, id }: ItemRef): Promise<StoredAttempt[]> {
  return storedWhere(store, "component = ? AND id = ?", componentId, id);
}

/** Each item's attempts, oldest first, by `COMPONENT:ID`. An item that has none is left out. */
export async function attemptsOfItems(store: Store, refs: ItemRef[]): Promise<Map<string, Attempt[]>> {
  const wanted = new Map(refs.map((ref) => [formatRef(ref), ref]));
  const found = new Map<string, Attempt[]>();
  for (const batch of batches([...wanted.values()], 5000)) {
    const [components, ids] = [batch.map((ref) => ref.componentId), batch.map((ref) => ref.id)]
      .map((values) => [...new Set(values)]);
    const condition = `component IN (${placeholders(components)}) AND id IN (${placeholders(ids)})`;
    const attempts = (await storedWhere(store, condition, ...components, ...ids)).map(({ attempt }) => attempt);
    for (const [key, its] of Map.groupBy(attempts, (attempt) => formatRef(itemOf(attempt)))) {
      if (wanted.has(key)) found.set(key, its);
    }
  }
  return found;
}

/** The attempts that ended at or after `time`, and those that have not ended. Oldest first. */
export function attemptsSince(store: Store, time: string): Promise<Attempt[]> {
  const where = "SELECT seq, record FROM attempts WHERE project = ? AND finished_at";
  const sql = `SELECT record FROM (${where} >= ? UNION ALL ${where} IS NULL) AS recent ORDER BY seq`;
  return records(store, sql, store.project, time, store.project);
}

/** Restarts the item's count. The attempts that were in it become `tally`. */
export async function restartCount(store: Store, ref: ItemRef, tally: "parked" | "past"): Promise<void> {
  const sql = "UPDATE attempts SET tally = ? WHERE project = ? AND component = ? AND id = ? AND tally = 'current'";
  await store.run(sql, tally, store.project, ref.componentId, ref.id);
}

/** The items that have `limit` charged attempts or more in their current count. */
export function exhaustedItems(store: Store, limit: number): Promise<ItemRef[]> {
  const sql = `SELECT component AS "componentId", id FROM attempts
    WHERE project = ? AND tally = 'current' AND charged = 1 GROUP BY component, id HAVING COUNT(*) >= ?`;
  return store.all(sql, store.project, limit);
}

/** What backoff and the brakes need to know of an attempt. */
export interface AttemptMark extends ItemRef {
  runSeq: number;
  tally: Tally;
  charged: 0 | 1;
}

export function attemptMarksFrom(store: Store, firstRunSeq: number): Promise<AttemptMark[]> {
  const sql = `SELECT component AS "componentId", id, run_seq AS "runSeq", tally, charged FROM attempts
    WHERE project = ? AND run_seq >= ? ORDER BY run_seq, seq`;
  return store.all(sql, store.project, firstRunSeq);
}

export interface StreakMark extends ItemRef {
  runSeq: number;
  streak: "blocked" | "finished";
}

/** The attempts that last finished, blocked or parked an item, newest first. */
export function streakMarks(store: Store, limit: number): Promise<StreakMark[]> {
  const sql = `SELECT component AS "componentId", id, run_seq AS "runSeq", streak FROM attempts
    WHERE project = ? AND streak IS NOT NULL ORDER BY finished_at DESC, seq DESC LIMIT ?`;
  return store.all(sql, store.project, limit);
}
