import type { Workspace } from "../../../project/workspace.ts";
import { Cache, cacheKey } from "../../../store/services/cache.ts";
import { mapLimited } from "../../../system/map-limited.ts";
import { later } from "../../../system/time.ts";
import { isRefusal } from "../../../trackers/service/replies.ts";
import { forgeAccess } from "../../identity/write-access.ts";
import { haveFinished, PARALLEL_PULLS, type Remarks, withFeedback } from "../feedback.ts";
import type { Forge, PullFeedback } from "../forge.ts";
import { type CommitChecks, readChecks } from "./checks.ts";
import type { Repository } from "./repository.ts";
import { readVerdicts } from "./reviews.ts";
import { readThreads } from "./threads.ts";

// One cheap query summarises all requests. Details are kept in the store, and read again when the summary changes.

/** GitHub charges a point for about 100 lists, and each summary has four. */
const PULLS_PER_QUERY = 30;
/** GitHub may list a workflow run a little late, and one that has no job never shows in the summary. */
const SETTLE_MS = 120_000;

// Resolving a thread or finishing a check does not change `updatedAt`. Each reply on a thread adds a review.
const SUMMARY = `number url state isDraft headRefName baseRefName headRefOid mergeable updatedAt
  verdicts: reviews(states: [APPROVED, CHANGES_REQUESTED]) { totalCount }
  otherReviews: reviews(states: [COMMENTED, DISMISSED]) { totalCount }
  reviewThreads(first: 100) { totalCount nodes { isResolved } }`;
const ROLLUP = `statusCheckRollup {
  state contexts { totalCount checkRunCountsByState { state count } statusContextCountsByState { state count } }
}`;

interface Summary {
  number: number;
  url: string;
  state: "OPEN" | "MERGED" | "CLOSED";
  isDraft: boolean;
  headRefName: string;
  baseRefName: string;
  headRefOid: string;
  mergeable: "MERGEABLE" | "CONFLICTING" | "UNKNOWN";
  updatedAt: string;
  verdicts: unknown;
  otherReviews: unknown;
  reviewThreads: { totalCount: number; nodes: unknown[] };
  /** Null without checks, and missing if the token may not read it. */
  statusCheckRollup?: unknown;
}

/** Each `digest` is of the part of the summary that the details were read for. */
interface Details {
  checks: CommitChecks & { digest: string; readAgainAt: string | null };
  remarks: Remarks & { digest: string | null };
}

export async function pollFeedback(
  { host, store }: Pick<Workspace, "host" | "store">,
  forge: Forge,
  repository: Repository,
  numbers: number[],
  warnings: string[],
  { isFresh = false } = {},
): Promise<Map<number, PullFeedback>> {
  const cache = new Cache(host, store, "pull-feedback");
  const refusals: string[] = [];
  const access = forgeAccess(forge, refusals);

  async function checksOf(summary: Summary, kept?: Details["checks"]): Promise<Details["checks"]> {
    const { headRefOid, statusCheckRollup } = summary;
    const digest = await cacheKey(JSON.stringify({ headRefOid, statusCheckRollup }));
    if (kept?.digest !== digest) {
      return { ...await readChecks(repository, headRefOid), digest, readAgainAt: later(host.now(), SETTLE_MS) };
    }
    const isDue = kept.readAgainAt !== null && Date.parse(kept.readAgainAt) <= host.now().getTime();
    if (!isDue && statusCheckRollup !== undefined && haveFinished(kept.checks)) return kept;
    // These requests are conditional, so they cost no quota while nothing changes.
    const read = await readChecks(repository, headRefOid, kept.refused);
    return { ...read, digest, readAgainAt: isDue ? null : kept.readAgainAt };
  }

  async function remarksOf(summary: Summary, kept?: Details["remarks"]): Promise<Details["remarks"]> {
    const { number, headRefOid, updatedAt, verdicts, otherReviews, reviewThreads } = summary;
    const digest = await cacheKey(JSON.stringify([headRefOid, updatedAt, verdicts, otherReviews, reviewThreads]));
    if (kept?.digest === digest && !isFresh) return kept;
    const remarks = {
      verdicts: await readVerdicts(repository, number, access),
      threads: reviewThreads.totalCount > 0 ? await readThreads(repository, number, access) : [],
    };
    const isReusable = refusals.length === 0 && reviewThreads.totalCount === reviewThreads.nodes.length;
    return { ...remarks, digest: isReusable ? digest : null };
  }

  const summaries = await readSummaries(repository, [...new Set(numbers)]);
  const all = await mapLimited(summaries, PARALLEL_PULLS, async (summary) => {
    if (summary.state !== "OPEN") return withFeedback(shown(summary));
    // Hosts that share a store may have tokens that see different things.
    const key = await cacheKey(`${summary.url} ${forge.client.source}`);
    const kept = await cache.get(key) as Details | undefined;
    const details = { checks: await checksOf(summary, kept?.checks), remarks: await remarksOf(summary, kept?.remarks) };
    if (JSON.stringify(details) !== JSON.stringify(kept)) await cache.set(key, details);
    return withFeedback(shown(summary), details.checks.checks, details.remarks);
  });
  warnings.push(...refusals);
  return new Map(all.map((each) => [each.number, each]));
}

async function readSummaries(repository: Repository, numbers: number[], withRollup = true): Promise<Summary[]> {
  if (numbers.length === 0) return [];
  const inTwoParts = async (cut: number) => [
    ...await readSummaries(repository, numbers.slice(0, cut), withRollup),
    ...await readSummaries(repository, numbers.slice(cut), withRollup),
  ];
  if (numbers.length > PULLS_PER_QUERY) return inTwoParts(PULLS_PER_QUERY);
  const pulls = numbers.map((number, index) => `pull${index}: pullRequest(number: ${Number(number)}) { ...Summary }`);
  const query = `query ($owner: String!, $repo: String!) { repository(owner: $owner, name: $repo) { ${
    pulls.join(" ")
  } } }
    fragment Summary on PullRequest { ${SUMMARY} ${withRollup ? ROLLUP : ""} }`;
  try {
    const found = await repository.client.octokit.graphql<{ repository: Record<string, Summary> }>(
      query,
      repository.at,
    );
    return Object.values(found.repository);
  } catch (error) {
    // The token may not read checks, or an old Enterprise Server lacks the field.
    if (withRollup && isRefusal(error, 403, 422)) return readSummaries(repository, numbers, false);
    // One request that does not exist fails the whole query. A repository that does not exist is an error.
    if (!isRefusal(error, 404) || !/PullRequest/.test(error.detail)) throw error;
    return numbers.length === 1 ? [] : inTwoParts(numbers.length >> 1);
  }
}

function shown({ number, url, state, isDraft, headRefName, baseRefName, headRefOid, mergeable }: Summary) {
  return {
    number,
    url,
    state: state.toLowerCase() as PullFeedback["state"],
    draft: isDraft,
    branch: headRefName,
    targetBranch: baseRefName,
    headCommit: headRefOid,
    mergeable: mergeable === "UNKNOWN" ? null : mergeable === "MERGEABLE",
  };
}
