import { isRecord } from "../../../system/text/json.ts";
import { invalid, type Row } from "../row.ts";
import type { Backlog, SourceItem } from "../source.ts";

export function isBeads(record: unknown): boolean {
  if (!isRecord(record) || !("issue_type" in record && "id" in record)) return false;
  // Our own items may carry an issue_type as a stray key.
  return "created_at" in record || "dependencies" in record || /^(open|closed)$/.test(String(record.status));
}

/** Reads `.beads/issues.jsonl`. */
export function readBeads(rows: Row[]): Backlog {
  return { format: "beads", items: rows.flatMap((row) => readIssue(row) ?? []) };
}

function readIssue(row: Row): SourceItem | undefined {
  const { leftOut } = row.reading;
  const kind = row.text("_type") ?? "issue";
  if (kind !== "issue") return void leftOut.add("Records that are not issues", kind);
  const id = row.text("id");
  if (!id) throw invalid(`${row.where} has no id, so it is not a Beads issue.`);
  const status = row.text("status") ?? "open";
  if (status.toLowerCase() === "tombstone") return void leftOut.add("Deleted items", id);

  const blockedBy: string[] = [];
  let isConditional = false;
  let parent = row.text("parent");
  for (const link of row.rows("dependencies")) {
    const [type = "blocks", other] = [link.text("type", "dependency_type"), link.text("depends_on_id", "id")];
    if (!other) throw invalid(`${link.where} has no depends_on_id.`);
    if (/^(blocks|waits-for)$/i.test(type)) blockedBy.push(other);
    else if (/^conditional-blocks$/i.test(type)) isConditional = true;
    else if (/^parent(-child)?$/i.test(type) && (parent ?? other) === other) parent = other;
    else leftOut.add(`Links of the kind "${type}", which do not block`, `${id} → ${other}`);
  }
  const closedAt = row.time("closed_at");
  const isDeferred = (row.time("defer_until") ?? "") > row.reading.now.toISOString();
  const item: SourceItem = {
    id,
    title: row.title("title"),
    // Beads omits a field that is empty.
    description: row.description(["description"], {
      "Design": ["design"],
      "Acceptance criteria": ["acceptance_criteria"],
      "Notes": ["notes"],
      "Why it was closed": ["close_reason"],
    }) ?? null,
    ...row.status(isDeferred && status === "open" ? "deferred" : status, closedAt && "closed"),
    ...row.setAsideBy("is_template", "pinned"),
    ...isConditional && { caveat: { kind: "waiting", word: "needed only if another fails" } },
    priority: row.priority("priority"),
    labels: row.texts("labels"),
    assignees: row.texts("assignee"),
    blockedBy,
    parent,
    comments: row.rows("comments").map((comment) => ({
      body: comment.text("text", "body") ?? "",
      author: comment.text("author"),
      createdAt: comment.time("created_at"),
    })),
    createdAt: row.time("created_at"),
    closedAt,
  };
  row.skip("dependency_count", "dependent_count", "comment_count");
  row.finish();
  return item;
}
