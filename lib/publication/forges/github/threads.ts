import { shorten } from "../../../system/text/text.ts";
import { LONGEST_TEXT } from "../../../trackers/github/comments.ts";
import { withMarker } from "../../../trackers/remote/markers.ts";
import { orMissing } from "../../../trackers/service/replies.ts";
import type { WriteAccess } from "../../identity/write-access.ts";
import { replyMarker, reviewComment } from "../feedback.ts";
import type { ReviewComment, ReviewThread } from "../forge.ts";
import type { Repository } from "./repository.ts";
import { authorOf } from "./reviews.ts";

// Only GraphQL tells whether a thread is resolved.

interface Comment {
  id: string;
  body: string;
  state: "PENDING" | "SUBMITTED";
  viewerDidAuthor: boolean;
  author: { __typename: string; login: string } | null;
}

interface Thread extends Pick<ReviewThread, "id" | "path" | "line" | "isOutdated"> {
  isResolved: boolean;
  originalLine: number | null;
  comments: { totalCount: number; nodes: Comment[] };
}

const COMMENTS = "nodes { id body state viewerDidAuthor author { __typename login } }";
const PAGE = "pageInfo { hasNextPage endCursor }";

const THREADS = `query ($owner: String!, $repo: String!, $number: Int!, $cursor: String) {
  repository(owner: $owner, name: $repo) { pullRequest(number: $number) {
    reviewThreads(first: 100, after: $cursor) {
      ${PAGE}
      nodes { id isResolved isOutdated path line originalLine comments(first: 50) { totalCount ${COMMENTS} } }
    }
  } }
}`;

const ONE_THREAD = `query ($id: ID!, $cursor: String) {
  node(id: $id) { ... on PullRequestReviewThread { comments(first: 100, after: $cursor) { ${PAGE} ${COMMENTS} } } }
}`;

const REPLY = `mutation ($id: ID!, $body: String!) {
  addPullRequestReviewThreadReply(input: { pullRequestReviewThreadId: $id, body: $body }) { comment { id } }
}`;

export async function readThreads(
  repository: Repository,
  number: number,
  access: WriteAccess,
): Promise<ReviewThread[]> {
  const { client, at } = repository;
  type Found = { repository: { pullRequest: { reviewThreads: { nodes: Thread[] } } } };
  const { pullRequest } = (await client.octokit.graphql.paginate<Found>(THREADS, { ...at, number })).repository;
  const threads: ReviewThread[] = [];
  for (const { id, path, line, originalLine, isOutdated, isResolved, comments } of pullRequest.reviewThreads.nodes) {
    if (isResolved) continue;
    const all = comments.totalCount > comments.nodes.length ? await commentsOf(repository, id) : comments.nodes;
    // Someone who reviews with the token's account has drafts there that only they are meant to see.
    const submitted = await Promise.all(
      all.filter(({ state }) => state !== "PENDING").map((each) => shown(each, access)),
    );
    if (submitted.length > 0) threads.push({ id, path, line: line ?? originalLine, isOutdated, comments: submitted });
  }
  return threads;
}

export async function replyOnce(
  repository: Repository,
  { id, text, key }: { id: string; text: string; key: string },
  access: WriteAccess,
): Promise<boolean> {
  const marker = await replyMarker(id, key);
  const comments = await orMissing(commentsOf(repository, id));
  if (!comments) return false;
  for (const comment of comments.filter(({ body }) => body.includes(marker))) {
    if ((await shown(comment, access)).isOurs) return false;
  }
  await repository.client.octokit.graphql(REPLY, { id, body: withMarker(shorten(text, LONGEST_TEXT), marker) });
  return true;
}

async function commentsOf({ client }: Repository, id: string): Promise<Comment[]> {
  return (await client.octokit.graphql.paginate<{ node: Pick<Thread, "comments"> }>(ONE_THREAD, { id }))
    .node.comments.nodes;
}

async function shown({ id, body, author, viewerDidAuthor }: Comment, access: WriteAccess): Promise<ReviewComment> {
  // GraphQL leaves out the ending that REST and the website give to a bot's name.
  const login = author?.__typename === "Bot" ? author.login.replace(/(\[bot\])?$/, "[bot]") : author?.login;
  return reviewComment(id, await authorOf(login, access), body, viewerDidAuthor);
}
