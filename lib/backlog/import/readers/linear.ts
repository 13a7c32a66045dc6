import type { Row } from "../row.ts";
import type { Backlog, SourceItem } from "../source.ts";

export function isLinear(columns: string[]): boolean {
  return ["id", "team", "title", "status"].every((name) => columns.includes(name)) &&
    ["cyclenumber", "parentissue", "canceled", "creator"].some((name) => columns.includes(name));
}

export function readLinear(rows: Row[]): Backlog {
  return { format: "linear", items: rows.map(readIssue) };
}

function readIssue(row: Row): SourceItem {
  const item: SourceItem = {
    id: row.text("ID"),
    alias: row.text("UUID"),
    title: row.title("Title"),
    description: row.description(["Description"]),
    // A team may have its own words for statuses, but Linear notes the time of each kind of change.
    ...row.status(
      row.text("Canceled") && "canceled",
      row.text("Completed") && "completed",
      row.text("Status"),
      row.text("Started") && "started",
    ),
    ...row.setAsideBy("Archived"),
    priority: row.priority("Priority"),
    labels: row.list(["Labels"], /,/),
    assignees: row.list(["Assignee"], /\n/),
    milestone: row.text("Project Milestone", "Milestone"),
    blockedBy: row.list(["Blocked by"]),
    blocks: row.list(["Blocks", "Blocking"]),
    parent: row.text("Parent issue"),
    createdAt: row.time("Created"),
    closedAt: row.time("Completed", "Canceled"),
  };
  row.finish();
  return item;
}
