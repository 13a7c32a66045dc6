import { NexusError } from "../../system/errors.ts";
import { gitlabComments } from "../../trackers/gitlab/comments.ts";
import { gitlabProjectId } from "../../trackers/gitlab/project.ts";
import { withoutQuickActions } from "../../trackers/gitlab/text.ts";
import type { ServiceClient } from "../../trackers/service/client.ts";
import type { ForgeAddress } from "./address.ts";
import type { Forge, PullCheck, PullFields, PullRequest, PullReview } from "./forge.ts";

interface MergeRequest {
  iid: number;
  web_url: string;
  title: string;
  description: string | null;
  state: "opened" | "locked" | "merged" | "closed";
  draft?: boolean;
  source_branch: string;
  target_branch: string;
  source_project_id: number;
  target_project_id: number;
  sha: string;
  detailed_merge_status?: string;
  has_conflicts?: boolean;
  head_pipeline?: { status: string; web_url: string } | null;
}

interface User {
  id: number;
  username: string;
}

interface Note {
  author: User;
  body: string;
  resolvable?: boolean;
  resolved?: boolean;
  position?: { new_path?: string; new_line?: number | null } | null;
}

const DEVELOPER = 30;

const PIPELINE_STATES: Record<string, PullCheck["status"]> = {
  success: "passed",
  failed: "failed",
  canceled: "failed",
  skipped: "skipped",
};

export async function gitlabForge(client: ServiceClient, address: ForgeAddress): Promise<Forge> {
  const project = `/projects/${await gitlabProjectId(client, address.path)}`;
  const requests = `${project}/merge_requests`;
  const pathOf = (kind: string, number: number) => `${kind === "pull" ? requests : `${project}/issues`}/${number}`;
  const readPull = async (number: number) => shown(await client.get<MergeRequest>(`${requests}/${number}`));
  // A fork may have a branch of the same name.
  const requestsFrom = async (branch: string, state: string) =>
    (await client.all<MergeRequest>(requests, { source_branch: branch, state }))
      .filter((each) => each.source_project_id === each.target_project_id);
  const sent = ({ title, body, targetBranch }: PullFields) => ({
    title,
    description: withoutQuickActions(body),
    target_branch: targetBranch,
  });

  return {
    client,
    address,
    readPull,
    feedback: notYet,
    checkLog: notYet,
    replyOnce: notYet,
    markReady: notYet,

    async findPull(branch) {
      const all = await requestsFrom(branch, "all");
      const found = all.find(({ state }) => state === "opened") ?? all[0];
      return found && readPull(found.iid);
    },

    openPull: async (branch, fields, draft) =>
      shown(
        await client.create<MergeRequest>({
          path: requests,
          body: () => ({ ...sent(fields), title: (draft ? "Draft: " : "") + fields.title, source_branch: branch }),
          findEarlier: async () => (await requestsFrom(branch, "opened"))[0],
        }),
      ),

    updatePull: async (number, fields) =>
      shown(await client.write("PUT", `${requests}/${number}`, sent(fields), { isRepeatable: true })),

    async reviews(number) {
      const [approvals, reviewers, discussions] = await Promise.all([
        client.get<{ approved_by?: { user: User; approved_at?: string }[] }>(`${requests}/${number}/approvals`),
        client.all<{ user: User; state: string }>(`${requests}/${number}/reviewers`, { per_page: undefined }),
        client.all<{ notes: Note[] }>(`${requests}/${number}/discussions`),
      ]);
      const unresolved = discussions.flatMap(({ notes }) => notes).filter((note) => note.resolvable && !note.resolved);
      const review = ({ username }: User, state: PullReview["state"], submittedAt: string | null = null) => ({
        id: [username, state, submittedAt].filter(Boolean).join(" "),
        reviewer: username,
        state,
        summary: null,
        remarks: unresolved.filter(({ author }) => author.username === username).map(({ position, body }) =>
          position?.new_path ? `${position.new_path}${position.new_line ? `:${position.new_line}` : ""}: ${body}` : body
        ),
        submittedAt,
      });
      // GitLab keeps only each reviewer's current verdict, so a later entry replaces an earlier one.
      const reviews = [
        ...unresolved.map(({ author }) => review(author, "commented")),
        ...(approvals.approved_by ?? []).map(({ user, approved_at }) => review(user, "approved", approved_at)),
        ...reviewers.filter(({ state }) => state === "requested_changes").map(({ user }) =>
          review(user, "changes_requested")
        ),
      ];
      return [...new Map(reviews.map((each) => [each.reviewer, each])).values()];
    },

    async checks({ number }) {
      const { head_pipeline: pipeline } = await client.get<MergeRequest>(`${requests}/${number}`);
      return pipeline
        ? [{
          id: "pipeline",
          name: "pipeline",
          status: PIPELINE_STATES[pipeline.status] ?? "pending",
          url: pipeline.web_url,
        }]
        : [];
    },

    thread: (kind, number) => gitlabComments(client, pathOf(kind, number)),

    urlOf: async (kind, number) => (await client.get<{ web_url: string }>(pathOf(kind, number))).web_url,

    async hasWriteAccess(username) {
      const [user] = await client.get<User[]>("/users", { username });
      const member = user && await client.find<{ access_level: number }>(`${project}/members/all/${user.id}`);
      return (member?.access_level ?? 0) >= DEVELOPER;
    },
  };
}

function shown(request: MergeRequest): PullRequest {
  const isUndecided = ["checking", "unchecked", "preparing"].includes(request.detailed_merge_status ?? "unchecked");
  return {
    number: request.iid,
    url: request.web_url,
    title: request.title,
    body: request.description ?? "",
    state: request.state === "opened" || request.state === "locked" ? "open" : request.state,
    draft: request.draft ?? false,
    branch: request.source_branch,
    targetBranch: request.target_branch,
    headCommit: request.sha,
    mergeable: isUndecided ? null : !request.has_conflicts && request.detailed_merge_status !== "conflict",
  };
}

function notYet(): never {
  throw new NexusError("unsupported", "Feedback cannot be read from this forge yet.", "Read it on the forge.");
}
