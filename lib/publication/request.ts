import type { Git } from "../git/git.ts";
import { withoutSecrets } from "../project/secrets.ts";
import type { Workspace } from "../project/workspace.ts";
import { clearStuckReview, markReviewStuck } from "../store/attention/stuck-reviews.ts";
import { formatRef } from "../store/records.ts";
import { isOutage } from "../store/store.ts";
import { type WatchedRequest, watchedRequests } from "../store/work/requests.ts";
import { pendingReviews } from "../store/work/reviews.ts";
import { messageOf, NexusError, usageError } from "../system/errors.ts";
import { timestamp } from "../system/host.ts";
import { fold, shorten } from "../system/text/text.ts";
import { endpointOf } from "../trackers/service/endpoints.ts";
import { isRefusal } from "../trackers/service/replies.ts";
import { readExecution } from "../worktrees/execution.ts";
import { checkoutName } from "../worktrees/merge/record-landing.ts";
import { takeInPushedCommits } from "../worktrees/prepare/take-in.ts";
import type { SecretOptions } from "../worktrees/secrets/guard.ts";
import type { Subject, SubjectAddress } from "../worktrees/subject.ts";
import { readTarget } from "../worktrees/target.ts";
import { trackerAddress } from "./forges/address.ts";
import { type Forge, forgeOf, type PullRequest } from "./forges/forge.ts";
import {
  evidenceSection,
  type PullEvidence,
  withoutClosing,
  withoutClosingInCode,
  withoutConfidentialTitle,
  withSection,
} from "./pull-body.ts";
import { type PushResult, pushWork } from "./push.ts";
import { recordPublication } from "./records.ts";
import { answerRound } from "./replies.ts";
import { fetchRequestBranch } from "./request-branch.ts";
import { startReview } from "./start-review.ts";

/** GitLab's limit on a title, minus room for `Draft: `. */
export const TITLE_CHARACTERS = 245;

export interface PullInput extends SubjectAddress, SecretOptions {
  title?: string;
  body?: string;
  draft?: boolean;
  /** Marks a draft as ready for review. */
  ready?: boolean;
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
  if (input.draft && input.ready) throw usageError("A request is a draft or ready, not both.", "Give one.");
  if (!located) return pushAndOpen(workspace, subject, input);
  const { host, store } = workspace;
  async function markStuck(detail: string): Promise<void> {
    const { title, body, draft, ready } = input;
    const commit = await subject.git.commitAt("HEAD");
    const retry = { checkout: checkoutName(workspace), commit, input: { title, body, draft, ready } };
    const url = (await watchedOn(workspace, subject))?.url;
    const stuck = { ...located!.ref, cause: "not_opened" as const, detail, since: timestamp(host), url, retry };
    await markReviewStuck(store, withoutSecrets(workspace, stuck));
  }
  const result = await pushAndOpen(workspace, subject, input).catch(async (error) => {
    if (!host.signal.aborted && !isOutage(error)) await markStuck(messageOf(error));
    throw error;
  });
  await (result.request ? clearStuckReview(store, located.ref, "not_opened") : markStuck(result.decision.reason ?? ""));
  return result;
}

async function pushAndOpen(workspace: Workspace, subject: Subject, input: PullInput): Promise<PullResult> {
  const { component, owner, located } = subject;
  // Connect before the push, so that a missing token or an unknown server leaves nothing half done.
  const forge = await forgeOf(workspace, component, owner);
  const watched = await watchedOn(workspace, subject);
  await refuseConfidentialBranch(subject);
  if (watched && subject.worktree) await takeInBeforePush(workspace, subject, watched);
  const pushed = await pushWork(workspace, subject, input);
  if (!pushed.pushed) return { ...pushed, request: null, created: false, awaitsReview: false };

  const [branch, commit] = [pushed.branch!, pushed.commit!];
  const evidence = await gatherEvidence(workspace, subject, forge, commit);
  const { pull, created } = await openOrUpdate(
    forge,
    // Whoever closed a request while an agent was answering its feedback does not want another.
    { branch, targetBranch: pushed.decision.targetBranch!, staysClosed: !!watched?.round?.isAutomatic },
    withoutSecrets(workspace, evidence),
    withoutSecrets(workspace, input),
  );
  const { body: _, ...request } = input.ready && pull.draft ? await forge.markReady(pull.number) : pull;
  const decision = await recordPublication(workspace, subject, branch, {
    decision: pushed.decision,
    request: { number: request.number, url: request.url, commit },
  });
  const { verificationSummary } = evidence;
  const obstacle = await startReview(workspace, subject, { branch, headCommit: commit, verificationSummary }, request);
  const warnings = obstacle ? [`${located ? formatRef(located.ref) : "The request"} is not watched: ${obstacle}`] : [];
  if (request.state === "closed") warnings.push(`${request.url} was closed meanwhile, so no other was opened.`);
  const now = request.state === "open" && await watchedOn(workspace, subject);
  if (now) {
    await answerRound(workspace, owner, () => Promise.resolve(forge), now).catch((error) => {
      if (isOutage(error)) throw error;
      warnings.push(`The threads of ${request.url} get their replies later: ${messageOf(error)}`);
    });
  }
  return {
    ...pushed,
    decision,
    request,
    created,
    awaitsReview: !obstacle,
    warnings: [...pushed.warnings, ...warnings],
  };
}

/** The item's request, if it is from the branch that the subject has checked out. */
async function watchedOn({ store }: Workspace, { located, git, owner }: Subject): Promise<WatchedRequest | undefined> {
  const watched = located && await watchedRequests.get(store, formatRef(located.ref));
  if (watched?.ownerId === owner.id && watched.review.branch === await currentBranch(git)) return watched;
}

const currentBranch = (git: Git): Promise<string | null> => git.runOrNull(["branch", "--show-current"]);

/** A reviewer may have pushed while the agent was at work. If the fetch fails, the push says what is wrong. */
async function takeInBeforePush(workspace: Workspace, { git, owner }: Subject, watched: WatchedRequest): Promise<void> {
  const tip = await fetchRequestBranch(workspace, watched.review).catch(() => null);
  const clash = tip && await takeInPushedCommits(workspace, git, owner.publication.remote, watched);
  if (clash) throw new NexusError("branch_taken", clash.summary, clash.remedy);
}

/** A branch that DevNexus names holds only the item's id, but an agent may choose another name. */
async function refuseConfidentialBranch({ item, git }: Subject): Promise<void> {
  if (!item?.confidential) return;
  const words = (text: string) => fold(text).match(/[\p{L}\p{N}]+/gu) ?? [];
  const [title, branch] = [words(item.title), words(await currentBranch(git) ?? "")];
  if (title.length < 2 || !` ${branch.join(" ")} `.includes(` ${title.join(" ")} `)) return;
  const message = `${item.id} is confidential, and the name of its branch would publish its title.`;
  throw new NexusError("not_allowed", message, `Rename the branch: git branch --move ${item.id}`);
}

async function openOrUpdate(
  forge: Forge,
  { branch, targetBranch, staysClosed }: { branch: string; targetBranch: string; staysClosed: boolean },
  evidence: PullEvidence,
  input: PullInput,
): Promise<{ pull: PullRequest; created: boolean }> {
  const { item } = evidence;
  const isGitLab = forge.address.provider === "gitlab";
  const fieldsFrom = (earlier?: PullRequest) => {
    const description = input.body && withoutConfidentialTitle(item, input.body);
    const described = description
      ? withSection(earlier?.body ?? "", "description", isGitLab ? withoutClosingInCode(description) : description)
      : earlier?.body ?? "";
    const usualTitle = item?.confidential
      ? `Changes for ${item.id}`
      : item?.title ?? (evidence.commits[0]?.replace(/^\S+ ?/, "") || branch);
    const ourTitle = (isGitLab ? withoutClosing(usualTitle) : usualTitle).replace(/\s+/g, " ");
    const given = input.title ?? earlier?.title;
    const section = evidenceSection(evidence);
    return {
      title: given === undefined ? shorten(ourTitle, TITLE_CHARACTERS) : withoutConfidentialTitle(item, given),
      body: withSection(described, "evidence", isGitLab ? withoutClosingInCode(section) : section),
      // Someone may have pointed it at another branch on purpose.
      targetBranch: earlier?.targetBranch ?? targetBranch,
    };
  };
  let earlier = await forge.findPull(branch);
  if (earlier?.state === "closed" && staysClosed) return { pull: earlier, created: false };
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
