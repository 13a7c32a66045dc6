import { findEligibleWork } from "../../../lib/backlog/eligibility.ts";

export const jsonLines = (records) => records.map((record) => JSON.stringify(record)).join("\n");

/** Writes a file, as JSON unless it is text or bytes, and imports it. */
export function bring(box, name, content, ...flags) {
  const isRaw = typeof content === "string" || content instanceof Uint8Array;
  return box.ok("work-item", "import", box.write(name, isRaw ? content : JSON.stringify(content, null, 2)), ...flags);
}

export const allItems = async (box) => (await box.ok("work-item", "list")).workItems;

/** One field of every item, by the item's id or by another `key`. */
export async function column(box, field, key = "id") {
  return Object.fromEntries((await allItems(box)).map((item) => [item[key], item[field]]));
}

export const get = (box, id) => box.ok("work-item", "get", id);
export const counts = ({ created, updated, unchanged, commentsAdded }) => [created, updated, unchanged, commentsAdded];

/** The names in the finding whose text matches. */
export const named = (findings, pattern) => findings.find(({ what }) => pattern.test(what))?.names;

export const bead = (id, more = {}) => ({
  id,
  title: `Work on ${id}`,
  status: "open",
  issue_type: "task",
  created_at: "2026-01-05T10:00:00.123456789+02:00",
  ...more,
});
export const link = (type, depends_on_id) => ({ type, depends_on_id });

export const prd = (titles, more = {}) => ({
  ...more,
  userStories: titles.map((title, index) => ({
    id: `US-00${index + 1}`,
    title,
    acceptanceCriteria: ["Typecheck passes"],
    priority: index + 1,
    passes: false,
  })),
});

/** Closes eligible items until none is left, and returns their ids round by round. */
export async function workThrough(box) {
  const rounds = [];
  while (true) {
    const { items } = await box.workspace(findEligibleWork);
    if (items.length === 0) return rounds;
    rounds.push(items.map(({ id }) => id));
    for (const { id } of items) await box.ok("work-item", "update", id, "--status", "wont_do");
  }
}
