import { sha256, shorten } from "../../system/text/text.ts";
import { withoutMarker } from "../../trackers/remote/markers.ts";
import type { Author, PullCheck, PullFeedback, PullRequest, ReviewComment, Verdict } from "./forge.ts";

// The rules for feedback that are the same on both forges.

export const LONGEST_REMARK = 4000;

export const PARALLEL_PULLS = 3;

export type Remarks = Pick<PullFeedback, "verdicts" | "threads">;

export function withFeedback(
  pull: Omit<PullRequest, "title" | "body">,
  checks: PullCheck[] = [],
  { verdicts, threads }: Remarks = { verdicts: [], threads: [] },
): PullFeedback {
  return { ...pull, checks, checksFinished: haveFinished(checks), verdicts, threads };
}

export function haveFinished(checks: PullCheck[]): boolean {
  return checks.every(({ status, isHeld }) => status !== "pending" || isHeld);
}

/** Stands for a list that the token may not read. What that list holds is unknown, which is no pass. */
export function unreadable(what: string): PullCheck {
  return { id: `unreadable:${what}`, name: `${what}, which this token may not read`, status: "unknown", url: null };
}

export function isMarked(body: string): boolean {
  return withoutMarker(body) !== body;
}

/** Another host may reply under another account, but an outsider cannot pass for DevNexus by copying the marker. */
export function reviewComment(id: string, author: Author, body: string, isOwnAccount: boolean): ReviewComment {
  const isOurs = isMarked(body) && (isOwnAccount || author.hasWriteAccess || author.isBot);
  return { id, author, body: shorten(withoutMarker(body), LONGEST_REMARK), isOurs };
}

/** The text of a verdict, with the reviewer's comments, oldest first. If it is too long, the newest comes first. */
export function verdictText(
  body: string | null,
  comments: { id: number | bigint; body?: string }[],
): Pick<Verdict, "summary" | "commentIds"> {
  const said = comments.filter(({ body }) => body && !isMarked(body));
  const texts = [body, ...said.map(({ body }) => body)].filter(Boolean);
  if (texts.join("\n\n").length > LONGEST_REMARK) texts.reverse();
  return { summary: shorten(texts.join("\n\n"), LONGEST_REMARK) || null, commentIds: said.map(({ id }) => String(id)) };
}

/** The same on every host, so that each can tell whether the reply has been made. */
export async function replyMarker(threadId: string, key: string): Promise<string> {
  return (await sha256(`${threadId}\n${key}`)).replace(/^(.{8})(.{4})(.{4})(.{4})(.{12}).*/, "$1-$2-$3-$4-$5");
}
