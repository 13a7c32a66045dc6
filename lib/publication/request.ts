import { withoutSecrets } from "../project/secrets.ts";
import type { Workspace } from "../project/workspace.ts";
import { clearStuckReview, markReviewStuck } from "../store/attention/stuck-reviews.ts";
import { formatRef } from "../store/records.ts";
import { isOutage } from "../store/store.ts";
import { pendingReviews } from "../store/work/reviews.ts";
import { messageOf, NexusError } from "../system/errors.ts";
import { timestamp } from "../system/host.ts";
import { shorten } from "../system/text/text.ts";
import { endpointOf } from "../trackers/service/endpoints.ts";
import { isRefusal } from "../trackers/service/replies.ts";
import { readExecution } from "../worktrees/execution.ts";
import type { SecretOptions } from "../worktrees/secrets/guard.ts";
import type { Subject, SubjectAddress } from "../worktrees/subject.ts";
import { readTarget } from "../worktrees/target.ts";
import { trackerAddress } from "./forges/address.ts";
import { type Forge, forgeOf, type PullRequest } from "./forges/forge.ts";
import { evidenceSection, type PullEvidence, withSection } from "./pull-body.ts";
import { type PushResult, pushWork } from "./push.ts";
import { recordPublication } from "./records.ts";
import { startReview } from "./start-review.ts";

/** GitLab's limit on a title, minus room for `Draft: `. */
export const TITLE_CHARACTERS = 245;

export interface PullInput extends SubjectAddress, SecretOptions {
  title?: string;
  body?: string;
  draft?: boolean;
}

export interface PullResult extends PushResult {
  /** Null if publication is blocked. */
  request: Omit<PullRequest, "body"> | null;
  created: boolean;
  awaitsReview: boolean;
}

/** Pushes the branch, and opens its pull or merge request or brings the open one up to date. */
export async function requestReview(workspace: Workspace, subject: Subject, input: PullInput): Promise<PullResult> {
  const { owner, located } = subject;
  const { strategy, push } = owner.publication;
  if (strategy !== "review_handoff" || !push) {
    throw new NexusError(
      "not_allowed",
      `The policy of ${owner.id} opens no requests: ${
        strategy === "review_handoff" ? "push is off" : `its strategy is ${strategy}`
      }.`,
      'That takes a publication block with "strategy": "review_handoff" and "push": true.',
    );
  }
  if (!located) return pushAndOpen(workspace, subject, input);
  const { host, store } = workspace;
  const markStuck = (why: string) =>
    markReviewStuck(
      store,
      withoutSecrets(workspace, { ...located.ref, cause: "not_opened" as const, detail: why, since: timestamp(host) }),
    );
  const result = await pushAndOpen(workspace, subject, input).catch(async (error) => {
    if (!host.signal.aborted && !isOutage(error)) await markStuck(messageOf(error));
    throw error;
  });
  await (result.request ? clearStuckReview(store, located.ref) : markStuck(result.decision.reason ?? ""));
  return result;
}

async function pushAndOpen(workspace: Workspace, subject: Subject, input: PullInput): Promise<PullResult> {
  const { component, owner, located } = subject;
  // Connect before the push, so that a missing token or an unknown server leaves nothing half done.
  const forge = await forgeOf(workspace, component, owner);
  const pushed = await pushWork(workspace, subject, input);
  if (!pushed.pushed) return { ...pushed, request: null, created: false, awaitsReview: false };

  const [branch, commit] = [pushed.branch!, pushed.commit!];
  const evidence = await gatherEvidence(workspace, subject, forge, commit);
  const { pull: { body: _, ...request }, created } = await openOrUpdate(
    forge,
    branch,
    pushed.decision.targetBranch!,
    withoutSecrets(workspace, evidence),
    withoutSecrets(workspace, input),
  );
  const decision = await recordPublication(workspace, subject, branch, {
    decision: pushed.decision,
    request: { number: request.number, url: request.url, commit },
  });
  const { verificationSummary } = evidence;
  const obstacle = await startReview(workspace, subject, { branch, headCommit: commit, verificationSummary });
  const warnings = obstacle ? [`${located ? formatRef(located.ref) : "The request"} is not watched: ${obstacle}`] : [];
  return {
    ...pushed,
    decision,
    request,
    created,
    awaitsReview: !obstacle,
    warnings: [...pushed.warnings, ...warnings],
  };
}

async function openOrUpdate(
  forge: Forge,
  branch: string,
  targetBranch: string,
  evidence: PullEvidence,
  input: PullInput,
): Promise<{ pull: PullRequest; created: boolean }> {
  const fieldsFrom = (earlier?: PullRequest) => {
    const described = input.body ? withSection(earlier?.body ?? "", "description", input.body) : earlier?.body ?? "";
    const usualTitle = evidence.item?.title ?? (evidence.commits[0]?.replace(/^\S+ ?/, "") || branch);
    return {
      title: input.title ?? earlier?.title ?? shorten(usualTitle.replace(/\s+/g, " "), TITLE_CHARACTERS),
      body: withSection(described, "evidence", evidenceSection(evidence)),
      // Someone may have pointed it at another branch on purpose.
      targetBranch: earlier?.targetBranch ?? targetBranch,
    };
  };
  let earlier = await forge.findPull(branch);
  if (earlier?.state !== "open") {
    try {
      return { pull: await forge.openPull(branch, fieldsFrom(), input.draft ?? false), created: true };
    } catch (error) {
      if (isRefusal(error, 400, 422) && /\bbase: invalid|target.branch/i.test(error.detail)) {
        const hint =
          `Check that the forge has the branch ${targetBranch}. Push it, or change publication.targetBranch.`;
        throw new NexusError(error.code, error.message, hint);
      }
      // Someone else may have opened it just now.
      earlier = isRefusal(error, 409, 422) ? await forge.findPull(branch) : undefined;
      if (earlier?.state !== "open") throw error;
    }
  }
  const fields = fieldsFrom(earlier);
  const isSame = fields.title === earlier.title && fields.body === earlier.body;
  return { pull: isSame ? earlier : await forge.updatePull(earlier.number, fields), created: false };
}

async function gatherEvidence(
  workspace: Workspace,
  subject: Subject,
  forge: Forge,
  commit: string,
): Promise<PullEvidence> {
  const { git, item, located, owner, worktree } = subject;
  const base = (await readTarget(workspace.host, owner))!.commit;
  const review = located && await pendingReviews.get(workspace.store, formatRef(located.ref));
  return {
    item,
    issueReference: issueReference(subject, forge),
    commits: await git.linesOrThrow([
      "log",
      "--reverse",
      "--no-show-signature",
      "--format=%h %s",
      `${base}..${commit}`,
    ]),
    diffStat: await git.runOrThrow(["diff", "--shortstat", `${base}...${commit}`]),
    verification: worktree ? (await readExecution(worktree.worktreePath)).verification : [],
    // What was said of an earlier commit is no evidence for this one.
    verificationSummary: review?.headCommit === commit ? review.verificationSummary : null,
  };
}

function issueReference({ component, item }: Subject, { address, client }: Forge): string | null {
  const tracker = trackerAddress(component);
  const number = item?.externalRef.itemNumber;
  if (!number || tracker?.provider !== address.provider) return null;
  if (endpointOf(tracker.provider, tracker.host).host !== client.endpoint.host) return null;
  if (tracker.path === address.path) return `#${number}`;
  // A GitLab project may be configured by its number, which no reference can hold.
  return tracker.path.includes("/") ? `${tracker.path}#${number}` : item.webUrl;
}
