import type { Evidence, ItemRef, Run } from "../records.ts";
import type { SqlValue, Store } from "../store.ts";
import { REFUSED_BEFORE_WORK, type StoredRun } from "./runs.ts";

export interface RunFilter {
  id?: string;
  status?: Run["status"];
  verdict?: Evidence["verdict"];
  /** Runs that were launched for this item, or changed its status. */
  workItem?: ItemRef;
  /** Bounds on the start time. `since` is inclusive and `until` is exclusive. */
  since?: string;
  until?: string;
}

/** A LIKE pattern for a JSON key with this value. Free text cannot match it, since its quotes are escaped. */
const holding = (key: string, value: string) => `%${`"${key}":${JSON.stringify(value)}`.replace(/[!%_]/g, "!$&")}%`;
const HOLDS = "record LIKE ? ESCAPE '!'";

/** Newest first. */
export async function matchingRuns(store: Store, filter: RunFilter, limit: number): Promise<StoredRun[]> {
  const { id, status, verdict, workItem, since, until } = filter;
  const clauses: (false | "" | undefined | [string, ...SqlValue[]])[] = [
    ["project = ?", store.project],
    id && ["id = ?", id],
    status && ["status = ?", status],
    since && ["started_at >= ?", since],
    until && ["started_at < ?", until],
    verdict && ["verdict = ?", verdict],
    workItem && [`(${HOLDS} OR ${HOLDS})`, holding("id", workItem.id), holding("workItemId", workItem.id)],
  ];
  const given = clauses.filter((clause) => !!clause);
  const sql = `SELECT seq, record FROM runs WHERE ${given.map(([condition]) => condition).join(" AND ")} AND seq < ?
    ORDER BY seq DESC LIMIT ?`;
  const values = given.flatMap(([, ...values]) => values);
  const found: StoredRun[] = [];
  // Another component's item may have the same id, so a page can fall short.
  for (let before = Number.MAX_SAFE_INTEGER; found.length < limit;) {
    const rows = await store.all<{ seq: number; record: string }>(sql, ...values, before, limit);
    const page = rows.map(({ seq, record }): StoredRun => ({ seq, run: JSON.parse(record) }));
    found.push(...page.filter(({ run }) => !workItem || concerns(run, workItem)));
    if (rows.length < limit) break;
    before = rows.at(-1)!.seq;
  }
  return found.slice(0, limit);
}

function concerns(run: Run, { componentId, id }: ItemRef): boolean {
  return (run.workItemId === id && (run.componentId ?? componentId) === componentId) ||
    !!run.progress?.workItems.some((item) => item.id === id && item.componentId === componentId);
}

/** The figures of a run, without its texts. */
export interface RunFigures {
  seq: number;
  id: string;
  status: Run["status"];
  verdict: Evidence["verdict"] | null;
  startedAt: string;
  itemsFinished: number;
  tokens: number | null;
  costUsd: number | null;
  /** 1 if it counts against a budget. */
  charged: 0 | 1;
}

/** The runs that started at or after `since`, oldest first, without the attempts that the gate refused. */
export async function runFigures(store: Store, since: string): Promise<RunFigures[]> {
  const runs = await store.all<RunFigures>(
    `SELECT seq, id, status, verdict, started_at AS "startedAt", items_finished AS "itemsFinished", tokens, cost_usd AS "costUsd",
       CASE WHEN launched = 1 AND NOT (${REFUSED_BEFORE_WORK}) THEN 1 ELSE 0 END AS charged
     FROM runs WHERE project = ? AND started_at >= ? AND (launched = 1 OR reason IS NULL) ORDER BY seq`,
    store.project,
    since,
  );
  // Plain objects are far quicker to read than SQLite's rows. They are nearly in order, so sorting here is quick too.
  return runs.map((row) => ({ ...row })).sort((a, b) =>
    a.startedAt < b.startedAt ? -1 : Number(a.startedAt > b.startedAt)
  );
}
