import type { PullReview } from "../../publication/forges/forge.ts";
import type { WriteAccess } from "../../publication/identity/write-access.ts";
import type { Comment } from "../../store/records.ts";
import type { Answer, CoordinationRequest } from "../../store/work/coordination.ts";
import { MARKER } from "../comment-format.ts";

const REQUEST_ID = /\bcoordreq-[\w-]+/g;
const POSTED_REQUEST = /^\s*DevNexus request coordreq-/;

/** The word must stand alone, since "Approve of this? No." and "LGTM, but…" are no approvals. */
const APPROVAL = /^(approved?|lgtm)[ \t]*(?:[.!]+(?:\s|$)|:|\n|$)/i;
const OBJECTION = /^(changes requested|request changes|reject(ed)?|not approved)\b[\s:.,!]*/i;
const ANSWER = /^answer:\s*/i;

type Reading = Pick<Answer, "status" | "summary" | "requestedChanges"> & { isExplicit: boolean };

/** What a reply says, apart from what it quotes and any request's id. */
export function readReply(body: string): Reading {
  const text = body.replaceAll("\r", "").replace(/^\s*>.*$/gm, "").replace(/[ \t]*\bcoordreq-[\w-]+:?/g, "").trim();
  const reading = (status: Answer["status"], summary: string, isExplicit = true, requestedChanges: string[] = []) => (
    { status, summary: summary || null, requestedChanges, isExplicit }
  );
  if (APPROVAL.test(text)) return reading("approved", text);
  if (!OBJECTION.test(text)) return reading("answered", text.replace(ANSWER, ""), ANSWER.test(text));
  // In "Not approved yet", the words are part of the sentence.
  const changes = text.replace(OBJECTION, (words) => /[\n:.,!]/.test(words) || words === text ? "" : words).split("\n")
    .map((line) => line.replace(/^\s*[-*]\s+/, "").trim());
  return reading("changes_requested", text, true, changes.filter(Boolean));
}

/** The answer that the replies and reviews since a posted request amount to. */
export async function answerAmong(
  request: CoordinationRequest,
  comments: Comment[],
  reviews: PullReview[],
  access: WriteAccess,
  warnings: string[],
): Promise<Answer | null> {
  const start = comments.findIndex(({ id }) => id === request.provider.commentId);
  if (start === -1) {
    warnings.push(`The comment that posted ${request.id} is gone, so no answer can be read. Ask again.`);
    return null;
  }
  const given = [
    ...repliesTo(request, comments[start], comments.slice(start + 1)),
    ...reviews.filter(({ id }) => !request.provider.earlierReviews.includes(id)).map(answerInReview),
  ].sort((a, b) => timeOf(a) - timeOf(b));

  const counted: Answer[] = [];
  for (const answer of given) {
    if (await access.mayApprove(answer.responder)) counted.push(answer);
    else warnings.push(`The reply of ${answer.responder} to ${request.id} does not count, for lack of write access.`);
  }
  // Only each person's last verdict counts, and one objection outweighs any approval.
  const verdicts = counted.filter(({ status }) => status !== "answered");
  const latestVerdicts = verdicts.filter((each) =>
    each === verdicts.findLast(({ responder }) => responder === each.responder)
  );
  const verdict = latestVerdicts.findLast(({ status }) => status === "changes_requested") ?? latestVerdicts.at(-1);
  const last = counted.at(-1);
  if (request.intent === "approval" && verdict?.status !== "approved" && last?.status === "answered") {
    warnings.push(
      `The reply of ${last.responder} to ${request.id} is no verdict. To approve, reply with "Approve" alone.`,
    );
  }
  return verdict ?? (request.intent === "approval" ? null : last ?? null);
}

function repliesTo({ id }: CoordinationRequest, posted: Comment, later: Comment[]): Answer[] {
  const answers: Answer[] = [];
  let isLatest = true;
  for (const { body, author, createdAt } of later) {
    if (POSTED_REQUEST.test(body) && author === posted.author) isLatest = false;
    if (POSTED_REQUEST.test(body) || body.trimStart().startsWith(MARKER)) continue;
    // A reply that names no request is to the newest one before it.
    const named: string[] = body.match(REQUEST_ID) ?? [];
    if (named.length > 0 ? !named.includes(id) : !isLatest) continue;
    const { isExplicit, ...reading } = readReply(body);
    // The asking account also writes progress notes, so its comment counts only if it is an explicit answer.
    if (author === posted.author && !isExplicit) continue;
    answers.push({ ...reading, responder: author, receivedAt: createdAt });
  }
  return answers;
}

function answerInReview({ reviewer, state, summary, remarks, submittedAt }: PullReview): Answer {
  return {
    status: state === "commented" ? "answered" : state,
    responder: reviewer,
    summary: summary ?? (remarks.join("\n") || null),
    requestedChanges: state === "changes_requested" ? remarks : [],
    receivedAt: submittedAt,
  };
}

/** A review without a time is its reviewer's current verdict, so it sorts last. */
function timeOf({ receivedAt }: Answer): number {
  return receivedAt ? Date.parse(receivedAt) : Number.MAX_SAFE_INTEGER;
}
