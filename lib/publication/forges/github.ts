import { NexusError } from "../../system/errors.ts";
import { githubComments } from "../../trackers/github/comments.ts";
import { route, type ServiceClient } from "../../trackers/service/client.ts";
import { isRefusal } from "../../trackers/service/replies.ts";
import type { ForgeAddress } from "./address.ts";
import type { Forge, PullCheck, PullRequest, PullReview } from "./forge.ts";

interface Pull {
  number: number;
  html_url: string;
  title: string;
  body: string | null;
  state: "open" | "closed";
  draft?: boolean;
  merged_at: string | null;
  mergeable?: boolean | null;
  head: { ref: string; sha: string };
  base: { ref: string };
}

interface Review {
  id: number;
  user: { login: string } | null;
  state: string;
  body: string | null;
  submitted_at?: string;
}

interface Remark {
  pull_request_review_id: number | null;
  path: string;
  line?: number | null;
  body: string;
}

const REVIEW_STATES: Record<string, PullReview["state"]> = {
  APPROVED: "approved",
  CHANGES_REQUESTED: "changes_requested",
  COMMENTED: "commented",
};

const CHECK_STATES: Record<string, PullCheck["status"]> = {
  success: "passed",
  pending: "pending",
  neutral: "skipped",
  skipped: "skipped",
};

export function githubForge(client: ServiceClient, address: ForgeAddress): Forge {
  const [owner, name, more] = address.path.split("/");
  if (!name || more) {
    throw new NexusError(
      "no_forge",
      `${address.path} is no repository on ${client.name}.`,
      "Correct the remote's URL.",
    );
  }
  const repository = route`/repos/${owner}/${name}`;
  const pullsFrom = (branch: string, state: string) =>
    client.all<Pull>(`${repository}/pulls`, { head: `${owner}:${branch}`, state });
  const readPull = async (number: number) => shown(await client.get<Pull>(`${repository}/pulls/${number}`));

  return {
    client,
    address,
    readPull,
    feedback: notYet,
    checkLog: notYet,
    replyOnce: notYet,
    markReady: notYet,

    async findPull(branch) {
      const pulls = await pullsFrom(branch, "all");
      const found = pulls.find(({ state }) => state === "open") ?? pulls[0];
      // The list leaves out `mergeable`, so read the pull request itself.
      return found && readPull(found.number);
    },

    openPull: async (branch, { title, body, targetBranch }, draft) =>
      shown(
        await client.create<Pull>({
          path: `${repository}/pulls`,
          body: () => ({ title, body, head: branch, base: targetBranch, draft }),
          findEarlier: async () => (await pullsFrom(branch, "open"))[0],
        }),
      ),

    updatePull: async (number, { title, body, targetBranch: base }) =>
      shown(
        await client.write("PATCH", `${repository}/pulls/${number}`, { title, body, base }, { isRepeatable: true }),
      ),

    async reviews(number) {
      const [reviews, remarks] = await Promise.all([
        client.all<Review>(`${repository}/pulls/${number}/reviews`),
        client.all<Remark>(`${repository}/pulls/${number}/comments`),
      ]);
      return reviews.filter(({ user, state }) => user && REVIEW_STATES[state]).map((review) => ({
        id: String(review.id),
        reviewer: review.user!.login,
        state: REVIEW_STATES[review.state],
        summary: review.body || null,
        remarks: remarks.filter((remark) => remark.pull_request_review_id === review.id)
          .map(({ path, line, body }) => `${path}${line ? `:${line}` : ""}: ${body}`),
        submittedAt: review.submitted_at ?? null,
      }));
    },

    async checks({ headCommit }) {
      const commit = repository + route`/commits/${headCommit}`;
      type Run = { name: string; conclusion: string | null; html_url: string | null };
      type Status = { context: string; state: string; target_url: string | null };
      const [runs, statuses] = await Promise.all([
        client.all<Run>(`${commit}/check-runs`, {}, "check_runs").catch((error) => {
          // Fine-grained tokens cannot reach this list. What it holds is then unknown, which is not success.
          if (!isRefusal(error, 403)) throw error;
          return [{ name: "check runs, which this token may not read", conclusion: null, html_url: null }];
        }),
        // Its overall state is `pending` when there are no statuses at all, so only the entries count.
        client.all<Status>(`${commit}/status`, {}, "statuses"),
      ]);
      const check = (name: string, state: string | null, url: string | null): PullCheck => ({
        id: name,
        name,
        status: CHECK_STATES[state ?? "pending"] ?? "failed",
        url,
      });
      return [
        ...runs.map(({ name, conclusion, html_url }) => check(name, conclusion, html_url)),
        ...statuses.map(({ context, state, target_url }) => check(context, state, target_url)),
      ];
    },

    thread: (_, number) => githubComments(client, { owner, repo: name, issue_number: number }),

    urlOf: async (kind, number) =>
      (await client.get<Pull>(`${repository}/${kind === "pull" ? "pulls" : "issues"}/${number}`)).html_url,

    async hasWriteAccess(login) {
      // `permission` shows the role maintain as write, and triage as read.
      const found = await client.find<{ permission: string }>(repository + route`/collaborators/${login}/permission`);
      return found?.permission === "admin" || found?.permission === "write";
    },
  };
}

function shown(pull: Pull): PullRequest {
  return {
    number: pull.number,
    url: pull.html_url,
    title: pull.title,
    body: pull.body ?? "",
    state: pull.merged_at ? "merged" : pull.state,
    draft: pull.draft ?? false,
    branch: pull.head.ref,
    targetBranch: pull.base.ref,
    headCommit: pull.head.sha,
    mergeable: pull.mergeable ?? null,
  };
}

function notYet(): never {
  throw new NexusError("unsupported", "Feedback cannot be read from this forge yet.", "Read it on the forge.");
}
