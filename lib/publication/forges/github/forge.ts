import type { Workspace } from "../../../project/workspace.ts";
import { NexusError } from "../../../system/errors.ts";
import { githubComments } from "../../../trackers/github/comments.ts";
import { createOnce } from "../../../trackers/github/requests.ts";
import type { ServiceClient } from "../../../trackers/service/client.ts";
import { type DataOf, FULL_PAGES, REPEATABLE, type Rest } from "../../../trackers/service/octokit.ts";
import { orMissing } from "../../../trackers/service/replies.ts";
import { forgeAccess } from "../../identity/write-access.ts";
import type { ForgeAddress } from "../address.ts";
import type { Forge, PullRequest } from "../forge.ts";
import { readCheckLog, readChecks } from "./checks.ts";
import { pollFeedback } from "./poll.ts";
import { readReviews } from "./reviews.ts";
import { replyOnce } from "./threads.ts";

type Pull = DataOf<Rest["pulls"]["get"]> | DataOf<Rest["pulls"]["list"]>[number];

const MARK_READY = `mutation ($id: ID!) {
  markPullRequestReadyForReview(input: { pullRequestId: $id }) { pullRequest { isDraft } }
}`;

export function githubForge(workspace: Workspace, client: ServiceClient, address: ForgeAddress): Forge {
  const [owner, repo, more] = address.path.split("/");
  if (!repo || more) {
    throw new NexusError(
      "no_forge",
      `${address.path} is no repository on ${client.name}.`,
      "Correct the remote's URL.",
    );
  }
  const { graphql, paginate, rest } = client.octokit;
  const at = { owner, repo };
  const repository = { client, at };
  const pullsFrom = (branch: string, state: "all" | "open") =>
    paginate(rest.pulls.list, { ...at, head: `${owner}:${branch}`, state, ...FULL_PAGES });
  const getPull = async (pull_number: number) => (await rest.pulls.get({ ...at, pull_number })).data;

  const forge: Forge = {
    client,
    address,
    readPull: async (number) => shown(await getPull(number)),

    async findPull(branch) {
      const pulls = await pullsFrom(branch, "all");
      const found = pulls.find(({ state }) => state === "open") ?? pulls[0];
      // The list leaves out `mergeable`, so read the pull request itself.
      return found && forge.readPull(found.number);
    },

    openPull: async (branch, { title, body, targetBranch }, draft) =>
      shown(
        await createOnce(
          client,
          rest.pulls.create,
          () => ({ ...at, title, body, head: branch, base: targetBranch, draft }),
          async () => (await pullsFrom(branch, "open")).at(0),
        ),
      ),

    updatePull: async (pull_number, { title, body, targetBranch: base }) =>
      shown((await rest.pulls.update({ ...at, pull_number, title, body, base, ...REPEATABLE })).data),

    async markReady(number) {
      const pull = await getPull(number);
      if (!pull.draft) return shown(pull);
      type Marked = { markPullRequestReadyForReview: { pullRequest: { isDraft: boolean } } };
      const marked = await graphql<Marked>(MARK_READY, { id: pull.node_id, ...REPEATABLE });
      return { ...shown(pull), draft: marked.markPullRequestReadyForReview.pullRequest.isDraft };
    },

    reviews: (number) => readReviews(repository, number),
    checks: async ({ headCommit }) => (await readChecks(repository, headCommit)).checks,
    feedback: (...args) => pollFeedback(workspace, forge, repository, ...args),
    checkLog: (check) => readCheckLog(repository, check),
    replyOnce: (_, id, text, key) => replyOnce(repository, { id, text, key }, forgeAccess(forge, [])),
    thread: (_, issue_number) => githubComments(client, { ...at, issue_number }),

    urlOf: async (kind, number) =>
      (kind === "pull" ? await getPull(number) : (await rest.issues.get({ ...at, issue_number: number })).data)
        .html_url,

    async hasWriteAccess(username) {
      // `permission` shows the role maintain as write, and triage as read.
      const found = await orMissing(rest.repos.getCollaboratorPermissionLevel({ ...at, username }));
      return found?.data.permission === "admin" || found?.data.permission === "write";
    },
  };
  return forge;
}

function shown(pull: Pull): PullRequest {
  return {
    number: pull.number,
    url: pull.html_url,
    title: pull.title,
    body: pull.body ?? "",
    state: pull.merged_at ? "merged" : pull.state === "open" ? "open" : "closed",
    draft: pull.draft ?? false,
    branch: pull.head.ref,
    targetBranch: pull.base.ref,
    headCommit: pull.head.sha,
    mergeable: "mergeable" in pull ? pull.mergeable : null,
  };
}
