import { Git } from "../git/git.ts";
import type { Component } from "../project/project.ts";
import type { Workspace } from "../project/workspace.ts";
import { formatRef, type PublicationDecision } from "../store/records.ts";
import { watchedRequests } from "../store/work/requests.ts";
import { pendingReviews } from "../store/work/reviews.ts";
import { NexusError } from "../system/errors.ts";
import { mapLimited } from "../system/map-limited.ts";
import { msBetween } from "../system/time.ts";
import { findSubject, type Owner, ownerOf, type SubjectAddress } from "../worktrees/subject.ts";
import { type Forge, forgeOf, type PullCheck, type PullRequest, type PullReview } from "./forges/forge.ts";
import { forgeAccess } from "./identity/write-access.ts";
import { findPublication } from "./records.ts";
import { type PublicationStatus, publicationStatus } from "./status.ts";

const PARALLEL_BRANCHES = 3;
/** If a request shows an older commit for longer, someone has probably reset its branch. */
const LONGEST_LAG_MS = 10 * 60_000;

export interface RequestStatus extends Omit<PullRequest, "body"> {
  /** From the last verdict of each reviewer who has write access. */
  reviewDecision: "approved" | "changes_requested" | "waiting";
  reviews: (PullReview & { hasWriteAccess: boolean })[];
  checks: PullCheck[];
}

export interface BranchStatus {
  componentId: string;
  workItemId: string | null;
  branch: string;
  decision: PublicationDecision | null;
  request: RequestStatus | null;
}

export interface PublicationReport {
  publication: PublicationStatus[];
  branches: BranchStatus[];
  warnings: string[];
}

type Wanted = { component: Component; owner: Owner; branch: string | null; workItemId: string | null };

/** The publication status of all components and pending reviews, or only of what `address` names. */
export async function publicationReport(workspace: Workspace, address: SubjectAddress): Promise<PublicationReport> {
  const subject = await findSubject(workspace, address, { inferItem: true });
  const isNarrow = !!(address.workItemId ?? address.currentPath);
  const components = isNarrow || address.componentId ? [subject.component] : workspace.project.components;
  const publication = await Promise.all(
    components.map((each) => publicationStatus(workspace, each, each === subject.component ? subject : {})),
  );

  const reviews = await pendingReviews.list(workspace.store);
  const wanted: Wanted[] = components.flatMap((component) =>
    reviews.filter(({ componentId, id }) => componentId === component.id && (!isNarrow || id === subject.item?.id))
      .map(({ scope, branch, id }) => ({
        component,
        owner: ownerOf(workspace, component, scope),
        branch,
        workItemId: id,
      }))
  );
  const { branch, targetBranch } = publication[components.indexOf(subject.component)].git;
  const isListed = wanted.some((each) => each.component === subject.component && each.branch === branch);
  if (!isListed) {
    wanted.unshift({ ...subject, branch, workItemId: branch === targetBranch ? null : subject.item?.id ?? null });
  }

  const warnings = publication.flatMap(({ warnings }) => warnings);
  const branches = await mapLimited(wanted.filter(({ branch }) => branch), PARALLEL_BRANCHES, async (each) => {
    const { component, owner, workItemId } = each;
    const decision = (await findPublication(workspace.store, owner, each.branch!))?.decision ?? null;
    const status: BranchStatus = {
      componentId: component.id,
      workItemId,
      branch: each.branch!,
      decision,
      request: null,
    };
    const { strategy, push } = owner.publication;
    if (strategy !== "review_handoff" || !push || each.branch === targetBranch) return status;
    try {
      status.request = await requestStatus(await forgeOf(workspace, component, owner), status.branch, warnings);
      if (status.request && workItemId && await lagsBehindPush(workspace, each, status.request)) {
        warnings.push(`${status.request.url} does not show the last push yet, so its checks are of an older commit.`);
        status.request.checks = status.request.checks.map(({ id, name }) => ({
          id,
          name,
          status: "pending",
          url: null,
        }));
      }
    } catch (error) {
      if (!(error instanceof NexusError)) throw error;
      warnings.push(`The request for ${status.branch} cannot be read: ${error.message} ${error.hint}`);
    }
    return status;
  });
  return {
    publication,
    branches: branches.filter((each) => each.decision || each.request || each.workItemId),
    warnings,
  };
}

/** For a moment after a push, a forge may still show the commit before it. */
async function lagsBehindPush(
  { host, store }: Workspace,
  { component, owner, workItemId }: Wanted,
  { url, state, headCommit }: RequestStatus,
): Promise<boolean> {
  const watched = await watchedRequests.get(store, formatRef({ componentId: component.id, id: workItemId! }));
  if (state !== "open" || watched?.url !== url || watched.review.headCommit === headCommit) return false;
  return msBetween(watched.pushedAt, host.now()) < LONGEST_LAG_MS &&
    await new Git(host, owner.sourceRoot).isAncestor(headCommit, watched.review.headCommit);
}

async function requestStatus(forge: Forge, branch: string, warnings: string[]): Promise<RequestStatus | null> {
  const pull = await forge.findPull(branch);
  if (!pull) return null;
  const [given, checks] = await Promise.all([forge.reviews(pull.number), forge.checks(pull)]);
  const access = forgeAccess(forge, warnings);
  const reviews = await Promise.all(
    given.map(async (each) => ({ ...each, hasWriteAccess: await access.mayApprove(each.reviewer) })),
  );
  const counted = reviews.filter(({ state, hasWriteAccess }) => hasWriteAccess && state !== "commented");
  const verdicts = [...new Map(counted.map(({ reviewer, state }) => [reviewer, state])).values()];
  let reviewDecision: RequestStatus["reviewDecision"] = verdicts.length > 0 ? "approved" : "waiting";
  if (verdicts.includes("changes_requested")) reviewDecision = "changes_requested";
  const { body: _, ...shown } = pull;
  // Scripts wait while a check is pending, and would take any other word but `failed` for a pass.
  const listed = checks.map((check) => check.status === "unknown" ? { ...check, status: "pending" as const } : check);
  return { ...shown, reviewDecision, reviews, checks: listed };
}
