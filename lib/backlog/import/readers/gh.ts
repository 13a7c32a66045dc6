import { isRecord } from "../../../system/text/json.ts";
import type { Row } from "../row.ts";
import type { Backlog, SourceComment, SourceItem } from "../source.ts";
import { timeOf } from "../vocabulary.ts";

/** Keys that gh never prints. With one of them, the text or status is somewhere that this reader does not look. */
const OTHER_TOOLS_KEYS = ["description", "status", "priority", "iid", "done", "completed"];

/** With only these, an issue is recognised although its number and state were not asked for. */
const PLAIN_KEYS = "title body labels assignees author milestone comments url closed createdAt updatedAt closedAt"
  .split(" ");

export function isGh(record: unknown): boolean {
  if (!isRecord(record) || OTHER_TOOLS_KEYS.some((key) => key in record)) return false;
  if (/^(OPEN|CLOSED|MERGED)$/i.test(String(record.state))) return true;
  if ("number" in record) return "body" in record || !hasOwnIds(record);
  return ("body" in record || [record.labels].flat().some(isRecord)) &&
    Object.keys(record).every((key) => PLAIN_KEYS.includes(key));
}

/** Our own items may carry a number as a stray key. Their ids are unlike GitHub's, which start with I_, PR_ or MD. */
function hasOwnIds({ id, blockedBy }: Record<string, unknown>): boolean {
  return [id, blockedBy].flat().some((each) => typeof each === "string" && !/^(I_|PR_|MD)/.test(each));
}

/** Reads what `gh issue list --json` prints, with any choice of fields, and what `gh api` prints for issues. */
export function readGh(rows: Row[]): Backlog {
  const items = rows.flatMap((row) => readIssue(row) ?? []);
  const { notes } = rows[0]?.reading ?? {};
  if (rows.some((row) => !row.has("state", "closed", "closedAt"))) {
    notes.add("Fields that the file lacks, so that its new issues count as open (add them to gh's --json)", "state");
  }
  return { format: "gh", name: items[0]?.webUrl?.replace(/\/(issues|pull)\/\d+$/, ""), items };
}

function readIssue(row: Row): SourceItem | undefined {
  const number = row.text("number");
  if (row.values("pull_request").length > 0) return void row.reading.leftOut.add("Pull requests", `#${number}`);
  const names = (field: string, key: string) =>
    row.has(field) ? row.values(field).map((each) => textAt(each, key) ?? "").filter(Boolean) : undefined;
  // Newer versions of gh print a list of related issues as {nodes: […]}.
  const numbers = (field: string) =>
    row.has(field)
      ? row.values(field).flatMap((each) => isRecord(each) && Array.isArray(each.nodes) ? each.nodes : [each])
        .flatMap((each) => textAt(each, "number") ?? [])
      : undefined;
  const closedAt = row.time("closedAt");
  const status = row.status(row.text("state"), row.doneWord("closed"), closedAt && "closed");
  const isDropped = /^(not.planned|duplicate)$/i.test(row.text("stateReason") ?? "");
  const item: SourceItem = {
    id: number,
    preferredId: number && `gh-${number}`,
    title: row.title("title"),
    description: row.description(["body"]),
    ...status.state === "done" && isDropped ? { state: "wont_do" } : status,
    labels: names("labels", "name"),
    assignees: names("assignees", "login"),
    milestone: row.has("milestone") ? names("milestone", "title")![0] ?? null : undefined,
    blockedBy: numbers("blockedBy"),
    blocks: numbers("blocking"),
    parent: numbers("parent")?.[0],
    comments: row.values("comments").flatMap((comment) => {
      if (isRecord(comment)) return commentOf(comment);
      if (comment) row.reading.leftOut.add("Comments of which the file has only the number", `#${number}`);
      return [];
    }),
    createdAt: row.time("createdAt"),
    closedAt,
    webUrl: row.text("html_url", "url"),
  };
  row.finish();
  return item;
}

function textAt(value: unknown, key: string): string | undefined {
  return (isRecord(value) ? value[key] : value)?.toString();
}

function commentOf({ body, author, createdAt }: Record<string, unknown>): SourceComment {
  return { body: String(body ?? "").trim(), author: textAt(author, "login"), createdAt: timeOf(String(createdAt)) };
}
