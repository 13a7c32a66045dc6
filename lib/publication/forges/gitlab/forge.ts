import type { Workspace } from "../../../project/workspace.ts";
import { throwIfStopped } from "../../../system/errors.ts";
import type { Host } from "../../../system/host.ts";
import { mapLimited } from "../../../system/map-limited.ts";
import { msBetween, sleep } from "../../../system/time.ts";
import { gitlabComments } from "../../../trackers/gitlab/comments.ts";
import { gitlabProjectId } from "../../../trackers/gitlab/project.ts";
import { withoutQuickActions } from "../../../trackers/gitlab/text.ts";
import type { ServiceClient } from "../../../trackers/service/client.ts";
import { isRefusal } from "../../../trackers/service/replies.ts";
import { forgeAccess } from "../../identity/write-access.ts";
import type { ForgeAddress } from "../address.ts";
import { PARALLEL_PULLS, withFeedback } from "../feedback.ts";
import type { Forge, PullFields, PullRequest } from "../forge.ts";
import { Authors, readRemarks, readReviews, replyOnce, type User } from "./discussions.ts";
import { asOneCheck, type Pipeline, pipelineChecks, readJobLog } from "./pipelines.ts";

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
  merge_status?: string;
  detailed_merge_status?: string;
  has_conflicts?: boolean;
  /** Only in the single view. */
  head_pipeline?: Pipeline | null;
}

const DEVELOPER = 30;
const DRAFT_PREFIX = /^(\s*(\[draft\]|\(draft\)|draft:)\s*)+/i;
const COMPUTING = ["unchecked", "checking", "preparing", "approvals_syncing", "cannot_be_merged_recheck"];
/** GitLab has been seen to take 40 seconds to learn of a pushed branch. */
const BRANCH_WAIT_MS = 60_000;
const LONGEST_PAUSE_MS = 4000;

export async function gitlabForge({ host }: Workspace, client: ServiceClient, address: ForgeAddress): Promise<Forge> {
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

  const forge: Forge = {
    client,
    address,
    readPull,

    async findPull(branch) {
      const all = await requestsFrom(branch, "all");
      const found = all.find(({ state }) => state === "opened") ?? all[0];
      return found && readPull(found.iid);
    },

    async openPull(branch, fields, draft) {
      const create = () =>
        client.create<MergeRequest>({
          path: requests,
          body: () => ({ ...sent(fields), title: (draft ? "Draft: " : "") + fields.title, source_branch: branch }),
          findEarlier: async () => (await requestsFrom(branch, "opened"))[0],
        });
      return shown(await onceBranchIsKnown(host, branch, create));
    },

    updatePull: async (number, fields) =>
      shown(await client.write("PUT", `${requests}/${number}`, sent(fields), { isRepeatable: true })),

    async markReady(number) {
      const pull = await readPull(number);
      if (!pull.draft) return pull;
      const title = pull.title.replace(DRAFT_PREFIX, "") || pull.branch;
      return shown(await client.write("PUT", `${requests}/${number}`, { title }, { isRepeatable: true }));
    },

    reviews: (number) => readReviews(client, `${requests}/${number}`),

    async checks({ number, headCommit: sha }) {
      const { iid, head_pipeline } = await client.get<MergeRequest>(`${requests}/${number}`);
      return head_pipeline
        ? [asOneCheck(head_pipeline, await pipelineChecks(client, { iid, sha, head_pipeline }))]
        : [];
    },

    async feedback(numbers, warnings) {
      const authors = new Authors(client, forgeAccess(forge, warnings));
      const all = await mapLimited([...new Set(numbers)], PARALLEL_PULLS, async (number) => {
        const path = `${requests}/${number}`;
        const request = await client.get<MergeRequest>(path).catch((error) => {
          // A project that is gone, or hidden from the token, must not look like one without these requests.
          if (!isRefusal(error, 404) || /project/i.test(error.detail)) throw error;
        });
        if (!request) return [];
        const { title: _, body: __, ...pull } = shown(request);
        if (pull.state !== "open") return withFeedback(pull);
        const checks = await pipelineChecks(client, request);
        return withFeedback(pull, checks, await readRemarks(client, path, request.sha, authors));
      });
      return new Map(all.flat().map((each) => [each.number, each]));
    },

    checkLog: (check) => readJobLog(client, check),

    replyOnce: (number, id, text, key) =>
      replyOnce(client, `${requests}/${number}`, { id, text, key }, new Authors(client, forgeAccess(forge, []))),

    thread: (kind, number) => gitlabComments(client, pathOf(kind, number)),

    urlOf: async (kind, number) => (await client.get<{ web_url: string }>(pathOf(kind, number))).web_url,

    async hasWriteAccess(username) {
      const [user] = await client.get<User[]>("/users", { username });
      const member = user && await client.find<{ access_level: number }>(`${project}/members/all/${user.id}`);
      return (member?.access_level ?? 0) >= DEVELOPER;
    },
  };
  return forge;
}

/** Right after a push, GitLab may refuse a merge request because the branch does not exist. */
async function onceBranchIsKnown<Result>(host: Host, branch: string, create: () => Promise<Result>): Promise<Result> {
  const start = host.now();
  for (let pauseMs = 100, pausedMs = 0;; pausedMs += pauseMs, pauseMs = Math.min(pauseMs * 2, LONGEST_PAUSE_MS)) {
    try {
      return await create();
    } catch (error) {
      const isEarly = isRefusal(error, 400, 422) && /source.branch[^;]*does not exist/i.test(error.detail);
      if (!isEarly || Math.max(pausedMs, msBetween(start, host.now())) >= BRANCH_WAIT_MS) throw error;
    }
    if (pausedMs === 0) host.warn(`GitLab does not know the pushed branch ${branch} yet. Waiting up to a minute.`);
    await sleep(pauseMs, host.signal);
    throwIfStopped(host.signal, "The branch is pushed, but no merge request was opened.");
  }
}

/** `detailed_merge_status` names only one obstacle, so `draft_status` may hide a conflict or the search for one. */
function isMergeable({ detailed_merge_status, merge_status, has_conflicts }: MergeRequest): boolean | null {
  const states = [detailed_merge_status, merge_status].filter((state) => state !== undefined);
  if (states.length === 0 || states.some((state) => COMPUTING.includes(state))) return null;
  return !has_conflicts && detailed_merge_status !== "conflict";
}

function shown(request: MergeRequest): PullRequest {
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
    mergeable: isMergeable(request),
  };
}
