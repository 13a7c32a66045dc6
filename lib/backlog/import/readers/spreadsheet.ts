import { keyOf, type Row } from "../row.ts";
import { type Backlog, nameOf, type SourceItem } from "../source.ts";
import { statusMeaning } from "../vocabulary.ts";

/** The names that people give to each column, the clearest first. */
export const COLUMNS = {
  title: [
    ...["Title", "Summary", "Task name", "Task title", "Task", "Subject", "To do", "Name", "Item", "Work item"],
    ...["Issue", "User story", "Story", "Feature", "Titel", "Titre", "Título", "Aufgabe", "Tâche", "Tarea"],
  ],
  id: ["ID", "Key", "Issue key", "Task ID", "Issue ID", "Story ID", "Item ID", "Ticket", "Number", "No", "Nr", "#"],
  description: ["Description", "Details", "Body", "Beschreibung", "Descripción", "Descrição"],
  criteria: ["Acceptance criteria", "Acceptance", "Definition of done"],
  notes: ["Notes", "Note"],
  status: ["Status", "State", "Statut", "Estado", "État"],
  done: ["Done", "Completed", "Complete", "Closed", "Finished", "Completed at", "Erledigt"]
    .concat("Completed on", "Completed date", "Date completed", "Closed at", "Closed date", "Resolved", "Is done"),
  priority: ["Priority", "Prio", "Priorität", "Priorité", "Prioridad", "Prioridade"],
  labels: ["Labels", "Label", "Tags", "Tag"],
  assignees: ["Assignee", "Assignees", "Assigned to", "Owner"],
  milestone: ["Milestone"],
  blockedBy: ["Blocked by", "Depends on", "Dependencies", "Dependency", "Blockers", "Predecessors"],
  blocks: ["Blocks", "Blocking"],
  parent: ["Parent", "Parent ID", "Parent task", "Parent issue"],
  comments: ["Comment", "Comments"],
  createdAt: ["Created", "Created at", "Created date"],
};

type Column = keyof typeof COLUMNS;

const COLUMN_OF = new Map(
  Object.entries(COLUMNS).flatMap(([column, names]) => names.map((name) => [keyOf(name), column as Column])),
);

/** How much a row looks like a header, and not like the sheet's title above it or an item below it. */
export function headerScore(keys: string[]): number {
  // "Done" is a cell of an item more often than the name of a column.
  const columns = new Set(keys.flatMap((key) => COLUMN_OF.get(key) ?? []).filter((column) => column !== "done"));
  return columns.size &&
    columns.size + (keys.includes("title") ? 0.5 : 0) + (keys.filter(Boolean).length > 1 ? 0.25 : 0);
}

export function hasTitleColumn(keys: string[]): boolean {
  return keys.some((key) => COLUMN_OF.get(key) === "title");
}

/** A table of people or books also has a name or a title, so a backlog has to show more than that. */
export function isSpreadsheet(keys: string[]): boolean {
  const has = (...columns: Column[]) => keys.some((key) => columns.includes(COLUMN_OF.get(key)!));
  if (keys.some((key) => /^(task|todo|userstory|workitem)/.test(key))) return true;
  if (has("status", "done", "priority", "criteria", "blockedBy") && !keys.includes("email")) return true;
  return keys.some((key) => key === "title" || key === "summary") &&
    (has("description", "labels", "assignees") || keys.every((key) => !key || COLUMN_OF.has(key)));
}

export function readSpreadsheet(rows: Row[]): Backlog {
  return { format: "csv", items: rows.map(readRow) };
}

function readRow(row: Row): SourceItem {
  const done = row.doneWord(...COLUMNS.done);
  const status = row.text(...COLUMNS.status);
  const meaning = row.status(
    done === "done" && statusMeaning(status ?? "") !== "wont_do" ? done : undefined,
    status ?? done ?? (row.has(...COLUMNS.status) ? "open" : undefined),
  );
  const references = (names: string[]) =>
    row.list(names, /[,;|\n]/)?.filter((name) => !/^(-|—|none|n\/a)$/i.test(name));
  const item: SourceItem = {
    id: row.text(...COLUMNS.id),
    title: row.title(...COLUMNS.title),
    description: row.description(COLUMNS.description, {
      "Acceptance criteria": COLUMNS.criteria,
      "Notes": COLUMNS.notes,
    }),
    ...meaning.state === "done" && statusMeaning(row.text("Resolution") ?? "") === "wont_do"
      ? { state: "wont_do" }
      : meaning,
    ...row.setAsideBy("Blocked", "On hold", "Deferred", "Archived"),
    priority: row.priority(...COLUMNS.priority),
    labels: row.list(COLUMNS.labels, /[,;|\n]/),
    assignees: row.list(COLUMNS.assignees),
    milestone: row.has(...COLUMNS.milestone) ? row.text(...COLUMNS.milestone) ?? null : undefined,
    blockedBy: references(COLUMNS.blockedBy),
    blocks: references(COLUMNS.blocks),
    parent: row.text(...COLUMNS.parent),
    comments: row.texts(...COLUMNS.comments).map((body) => ({ body })),
    createdAt: row.time(...COLUMNS.createdAt),
  };
  if (done === "done" && status && !["done", "wont_do"].includes(statusMeaning(status) ?? "")) {
    row.reading.notes.add("Items that count as done by another column, despite their status", nameOf(item));
  }
  row.finish();
  return item;
}
