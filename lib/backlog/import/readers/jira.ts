import type { Row } from "../row.ts";
import type { Backlog, SourceComment, SourceItem } from "../source.ts";
import { statusMeaning, timeOf } from "../vocabulary.ts";

export function isJira(columns: string[]): boolean {
  return columns.includes("summary") && (columns.includes("issuekey") || columns.includes("issueid"));
}

export function readJira(rows: Row[]): Backlog {
  return { format: "jira", items: rows.map(readIssue) };
}

function readIssue(row: Row): SourceItem {
  const [status, category, resolution] = ["Status", "Status Category", "Resolution"].map((name) => row.text(name));
  const closedAt = row.time("Resolved");
  const isResolved = closedAt || (resolution && !/^unresolved$/i.test(resolution));
  // A project has its own words for statuses, so the category says whether an issue is closed. The word says how.
  const isClosed = statusMeaning(category ?? "") === "done";
  const meaning = row.status(isClosed ? category : undefined, status, category, isResolved ? "done" : undefined);
  const isDropped = [status, resolution].some((word) => statusMeaning(word ?? "") === "wont_do");
  const item: SourceItem = {
    id: row.text("Issue key", "Issue id"),
    alias: row.text("Issue id"),
    title: row.title("Summary"),
    description: row.description(["Description"], {
      "Acceptance criteria": ["Custom field (Acceptance Criteria)", "Acceptance Criteria"],
      "Environment": ["Environment"],
    }),
    ...meaning.state === "done" && isDropped ? { state: "wont_do" } : meaning,
    ...row.setAsideBy("Custom field (Flagged)", "Flagged"),
    priority: row.priority("Priority"),
    labels: row.list(["Labels"], /[\s,]/),
    assignees: row.list(["Assignee"], /\n/),
    milestone: row.text("Fix versions", "Fix Version/s"),
    blockedBy: row.list(["Inward issue link (Blocks)", "Blocked by"]),
    blocks: row.list(["Outward issue link (Blocks)"]),
    parent: row.text("Parent key", "Parent", "Parent id", "Custom field (Epic Link)", "Epic Link"),
    comments: row.texts("Comment", "Comments").map(readComment),
    createdAt: row.time("Created"),
    closedAt,
  };
  row.skip("Parent", "Parent id", "Parent summary");
  row.finish();
  return item;
}

/** Jira writes a comment as `time;author;text`. */
function readComment(cell: string): SourceComment {
  const [, time = "", author, body] = cell.match(/^(\d[^;\n]*\d:\d\d[^;\n]*);([^;\n]*);([^]*)$/) ?? [];
  return time ? { body: body.trim(), author: author || undefined, createdAt: timeOf(time) } : { body: cell };
}
