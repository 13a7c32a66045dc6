import { type DataOf, FULL_PAGES, type Rest } from "../../../trackers/service/octokit.ts";
import type { WriteAccess } from "../../identity/write-access.ts";
import { isMarked, verdictText } from "../feedback.ts";
import type { Author, PullReview, Verdict } from "../forge.ts";
import type { Repository } from "./repository.ts";

type Review = DataOf<Rest["pulls"]["getReview"]>;

const STATES: Record<string, PullReview["state"]> = {
  APPROVED: "approved",
  CHANGES_REQUESTED: "changes_requested",
  COMMENTED: "commented",
};

export async function authorOf(login: string | undefined, access: WriteAccess): Promise<Author> {
  const isBot = login?.endsWith("[bot]") ?? false;
  return { login: login ?? null, isBot, ...isBot ? { hasWriteAccess: false } : await access.rightsOf(login ?? null) };
}

/** The submitted reviews, oldest first. A dismissal also cancels that reviewer's earlier verdicts. */
async function reviewsInForce({ client: { octokit }, at }: Repository, pull_number: number): Promise<Review[]> {
  const all = await octokit.paginate(octokit.rest.pulls.listReviews, { ...at, pull_number, ...FULL_PAGES });
  const lastDismissal = (login: string) =>
    all.findLastIndex(({ user, state }) => user?.login === login && state === "DISMISSED");
  return all.filter(({ user, state }, index) =>
    user && STATES[state] && (state === "COMMENTED" || index > lastDismissal(user.login))
  );
}

export async function readReviews(repository: Repository, pull_number: number): Promise<PullReview[]> {
  const { client: { octokit: { paginate, rest } }, at } = repository;
  const [reviews, comments] = await Promise.all([
    reviewsInForce(repository, pull_number),
    paginate(rest.pulls.listReviewComments, { ...at, pull_number, ...FULL_PAGES }),
  ]);
  return reviews.flatMap(({ id, user, state, body, submitted_at }) => {
    const own = comments.filter(({ pull_request_review_id }) => pull_request_review_id === id);
    const remarks = own.filter(({ body }) => !isMarked(body)).map(({ path, line, original_line, body }) =>
      `${[path, line ?? original_line].filter(Boolean).join(":")}: ${body}`
    );
    // GitHub wraps each reply of ours in a review of its own.
    if (state === "COMMENTED" && !body && own.length > 0 && remarks.length === 0) return [];
    const review = { id: String(id), reviewer: user!.login, state: STATES[state], summary: body || null };
    return { ...review, remarks, submittedAt: submitted_at ?? null };
  });
}

export async function readVerdicts(repository: Repository, number: number, access: WriteAccess): Promise<Verdict[]> {
  const { client: { octokit: { paginate, rest } }, at } = repository;
  const given = (await reviewsInForce(repository, number)).filter(({ state }) => state !== "COMMENTED");
  const byReviewer = [...Map.groupBy(given, ({ user }) => user!.login)];
  // A reviewer who asks for changes may say which in the request's conversation.
  const conversation = byReviewer.some(([, reviews]) => reviews.at(-1)!.state === "CHANGES_REQUESTED")
    ? await paginate(rest.issues.listComments, { ...at, issue_number: number, ...FULL_PAGES })
    : [];
  return await Promise.all(byReviewer.map(async ([login, reviews]) => {
    const { id, state, body, commit_id } = reviews.at(-1)!;
    const since = reviews.at(-2)?.submitted_at ?? "";
    const said = conversation.filter(({ user, created_at }) => user?.login === login && created_at >= since);
    return {
      id: String(id),
      author: await authorOf(login, access),
      state: state === "APPROVED" ? "approved" : "changes_requested",
      ...verdictText(body, state === "APPROVED" ? [] : said),
      commit: commit_id,
    };
  }));
}
