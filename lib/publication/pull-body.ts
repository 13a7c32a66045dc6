import type { TrackedItem, Verification } from "../store/records.ts";
import { shorten, stripControls } from "../system/text/text.ts";

const MOST_LINES = 50;

export interface PullEvidence {
  item: TrackedItem | null;
  /** How the forge names the item, such as `acme/api#12`, if it is one of its issues. */
  issueReference: string | null;
  /** `ID SUBJECT`, oldest first. */
  commits: string[];
  diffStat: string;
  verification: Verification[];
  verificationSummary: string | null;
}

/** Titles and subjects are in code blocks, where no word of theirs closes an issue or mentions anyone. */
export function evidenceSection(evidence: PullEvidence): string {
  const { item, issueReference, commits, diffStat, verification, verificationSummary } = evidence;
  const checks = [
    ...verification.slice(-MOST_LINES).map(({ status, command, summary }) =>
      `${status}: ${command}${summary ? ` (${summary})` : ""}`
    ),
    ...verificationSummary?.split("\n") ?? [],
  ];
  return [
    issueReference
      ? `Closes ${issueReference}`
      : item && `**Work item**${item.webUrl ? ` <${item.webUrl}>` : ""}\n\n${codeBlock([`${item.id} ${item.title}`])}`,
    `**Commits** (${diffStat.trim() || "no file changed"})`,
    codeBlock(commits),
    "**Verification**, as recorded with the work",
    checks.length > 0 ? codeBlock(checks) : "None was recorded.",
  ].filter(Boolean).join("\n\n");
}

function codeBlock(lines: string[]): string {
  const shown = lines.slice(0, MOST_LINES).map((line) =>
    shorten(withoutMarks(stripControls(line)).replace(/\s+/g, " ").replace(/`{3,}|~{3,}/g, "'''"), 200)
  );
  if (lines.length > MOST_LINES) shown.push(`and ${lines.length - MOST_LINES} more`);
  return ["```", ...shown, "```"].join("\n");
}

function withoutMarks(text: string): string {
  return text.replace(/(?<=<!-- \/?dev-nexus):/g, " ");
}

/** Puts `text` in the named part of a body, or adds that part. What people wrote around it stays. */
export function withSection(body: string, name: "description" | "evidence", text: string): string {
  const [open, close] = [`<!-- dev-nexus:${name} -->`, `<!-- /dev-nexus:${name} -->`];
  const section = [open, withoutMarks(text).trim(), close].join("\n\n");
  const end = body.indexOf(close);
  const start = end === -1 ? -1 : body.lastIndexOf(open, end);
  if (start !== -1) return body.slice(0, start) + section + body.slice(end + close.length);
  return (name === "description" ? [section, body] : [body, section]).filter(Boolean).join("\n\n");
}
