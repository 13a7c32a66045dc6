import { isRecord } from "../../../system/text/json.ts";
import { invalid, Row } from "../row.ts";
import { type Backlog, isOpen, type Reading, type SourceItem } from "../source.ts";
import { statusMeaning } from "../vocabulary.ts";

export function isRalph(file: unknown): boolean {
  return isRecord(file) && Array.isArray(file.userStories) && (!("title" in file) || file.userStories.some(isRecord));
}

/** Reads `prd.json`. A story's priority is its rank and not a level, so each story waits for the one before it. */
export function readRalph(file: unknown, reading: Reading): Backlog {
  const whole = Row.of(file, reading.source, reading);
  if (!whole.has("userStories")) throw invalid(`${reading.source} has no userStories, so it is not Ralph's.`);
  const items = whole.rows("userStories").map(readStory).sort((a, b) => a.rank - b.rank).map(({ item }) => item);
  let lastOpen: SourceItem | undefined;
  for (const [index, item] of items.entries()) {
    // A story that passes already must not let the next one overtake those that are still open.
    if (index > 0) item.after = [items[index - 1], ...lastOpen ? [lastOpen] : []];
    if (isOpen(item)) lastOpen = item;
  }
  whole.finish();
  const name = [whole.text("project"), whole.text("branchName")].filter(Boolean).join(" ");
  return { format: "ralph", name: name || undefined, items };
}

function isSetAside(status = ""): boolean {
  return statusMeaning(status) === "waiting" || statusMeaning(status) === "wont_do";
}

function readStory(row: Row): { item: SourceItem; rank: number } {
  const [passes, status] = [row.doneWord("passes"), row.text("status")];
  const item: SourceItem = {
    id: row.text("id"),
    title: row.title("title"),
    description: row.description(["description"], {
      "Acceptance criteria": ["acceptanceCriteria"],
      "Notes": ["notes"],
    }),
    // Ralph goes by `passes`, so a status can only add that a story which does not pass is set aside.
    ...row.status(passes === "open" && isSetAside(status) ? status : passes ?? status),
    ...row.setAsideBy("blocked", "skipped"),
    labels: row.texts("labels"),
    blockedBy: row.texts("dependsOn", "dependencies", "blockedBy"),
  };
  const priority = row.text("priority");
  const rank = Number(priority?.replace(/^p/i, ""));
  if (priority && isNaN(rank)) row.reading.leftOut.add("Priorities that are not ranks", priority);
  row.finish();
  return { item, rank: isNaN(rank) ? Number.MAX_SAFE_INTEGER : rank };
}
