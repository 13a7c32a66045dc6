import { isRecord } from "../../system/text/json.ts";
import type { Fields } from "../tool.ts";

// The rules below name what is left out, never what is kept. So a key that a command gains later still reaches the model.

/** Keys whose values are passed on untouched. */
const WHOLE = ["past", "feedback", "warnings", "failedCheck"];

/** Flags that are news only when they are true. */
const ONLY_IF_TRUE = "reused removed removesAtRunEnd more usageShared charged parked".split(" ");

const ITEM_DETAILS = "provider externalRef createdAt updatedAt closedAt".split(" ");
const WORKTREE_DETAILS = "scope sourceRoot worktreesRoot baseCommit port createdAt".split(" ");

/** How to shorten a record, by the key that holds it or a list of such records. */
const RECORDS: Record<string, (record: Fields) => Fields> = {
  workItem: (item) => without(item, ITEM_DETAILS),
  workItems: (item) => without(item, ITEM_DETAILS),
  worktree: (worktree) => without(worktree, WORKTREE_DETAILS),
  worktrees: (worktree) => without(worktree, WORKTREE_DETAILS),
  comments: (comment) => without(comment, ["externalRef", "updatedAt"]),
  attempts: (attempt) => without(attempt, ["componentId", "workItemId", "title", "usage", "claimed"]),
  verification: compactCheck,
};

/** A check that failed stays whole. The summary of one that passed stays if it has anything to add. */
function compactCheck(check: Fields): Fields {
  if (check.status !== "passed") return check;
  return without(check, ["recordedAt", "output", ...check.summary === "exited with code 0" ? ["summary"] : []]);
}

export function without(record: unknown, keys: string[]): Fields {
  return Object.fromEntries(Object.entries(isRecord(record) ? record : {}).filter(([key]) => !keys.includes(key)));
}

/** Leaves out empty values and bookkeeping. With `keepsLists`, an empty list at the top stays: it is the answer. */
export function compactResult(result: Fields, { keepsLists = false } = {}): Fields {
  const entries = Object.entries(result).map(([key, value]) => [key, compactValue(key, value)] as const);
  return Object.fromEntries(
    entries.filter(([key, value]) => !isEmpty(key, value) || keepsLists && Array.isArray(value)),
  );
}

function compactValue(key: string, value: unknown): unknown {
  if (WHOLE.includes(key)) return value;
  if (Array.isArray(value)) return value.map((each) => compactValue(key, each));
  return isRecord(value) ? compactResult(Object.hasOwn(RECORDS, key) ? RECORDS[key](value) : value) : value;
}

function isEmpty(key: string, value: unknown): boolean {
  if (value === false) return ONLY_IF_TRUE.includes(key);
  return value === null || value === undefined || typeof value === "object" && Object.keys(value).length === 0;
}
