import { shorten, stripControls } from "../../../system/text/text.ts";
import { type DataOf, FULL_PAGES, type Rest } from "../../../trackers/service/octokit.ts";
import { isRefusal } from "../../../trackers/service/replies.ts";
import { unreadable } from "../feedback.ts";
import type { PullCheck } from "../forge.ts";
import { actionsExcerpt, LONGEST_EXCERPT, readExcerpt } from "../log-excerpt.ts";
import type { Repository } from "./repository.ts";

type CheckRun = DataOf<Rest["checks"]["get"]>;
type WorkflowRun = DataOf<Rest["actions"]["getWorkflowRun"]>;
type Progress = { status: string | null; conclusion: string | null; html_url: string | null };

export interface CommitChecks {
  checks: PullCheck[];
  /** The lists that the token may not read. */
  refused: string[];
}

const RESULTS: Record<string, PullCheck["status"]> = {
  success: "passed",
  pending: "pending",
  neutral: "skipped",
  skipped: "skipped",
};

/** A token may lack any of the three lists. Those in `refusedBefore` are not asked for, since a refusal costs quota. */
export async function readChecks(
  repository: Repository,
  commit: string,
  refusedBefore: string[] = [],
): Promise<CommitChecks> {
  const { client: { octokit: { paginate, rest } }, at } = repository;
  const refused = [...refusedBefore];
  const ifAllowed = async <List>(name: string, read: () => Promise<List>, ...statuses: number[]) => {
    try {
      return refused.includes(name) ? undefined : await read();
    } catch (error) {
      if (!isRefusal(error, 403, ...statuses)) throw error;
      refused.push(name);
    }
  };
  const [checkRuns, statuses, workflowRuns] = await Promise.all([
    ifAllowed("checks", () => paginate(rest.checks.listForRef, { ...at, ref: commit, ...FULL_PAGES })),
    ifAllowed("statuses", () => readStatuses(repository, commit)),
    // An Enterprise Server may have no Actions at all.
    ifAllowed(
      "actions",
      () => paginate(rest.actions.listWorkflowRunsForRepo, { ...at, head_sha: commit, ...FULL_PAGES }),
      404,
    ),
  ]);

  const suites = new Set(workflowRuns?.map(({ check_suite_id }) => check_suite_id ?? -1));
  const others = checkRuns?.filter(({ check_suite }) => !suites.has(check_suite?.id ?? 0)) ?? [];
  const checks: PullCheck[] = [];
  for (const run of newestBy(workflowRuns ?? [], ({ workflow_id, event }) => `${workflow_id} ${event}`)) {
    const own = checkRuns?.filter(({ check_suite }) => check_suite?.id === run.check_suite_id);
    checks.push(...await workflowChecks(repository, run, own));
  }
  checks.push(
    ...newestBy(others, identityOf).map(shownCheckRun),
    ...checkRuns ? [] : [
      workflowRuns ? { ...unreadable("check runs from outside Actions"), isOutside: true } : unreadable("check runs"),
    ],
    ...statuses ?? [{ ...unreadable("commit statuses"), isOutside: true }],
  );
  return { checks, refused };
}

/** Without its workflow, a failed job may be another workflow's job of the same name, so only a re-run replaces it. */
function identityOf({ app, name, check_suite }: CheckRun, all: CheckRun[]): string {
  const hasFailedInSuite = app?.slug === "github-actions" &&
    all.some((other) => other.name === name && other.check_suite?.id === check_suite?.id && hasFailed(other));
  return JSON.stringify([app?.id, name, hasFailedInSuite && check_suite?.id]);
}

function hasFailed({ conclusion }: CheckRun): boolean {
  return conclusion === "failure" || conclusion === "timed_out";
}

/** GitHub goes on listing runs that a newer one has superseded. */
function newestBy<Run extends { id: number | bigint }>(runs: Run[], keyOf: (run: Run, all: Run[]) => string): Run[] {
  return [
    ...new Map(runs.toSorted((a, b) => Number(a.id) - Number(b.id)).map((run) => [keyOf(run, runs), run])).values(),
  ];
}

async function workflowChecks(
  { client: { octokit: { paginate, rest } }, at }: Repository,
  run: WorkflowRun,
  checkRuns: CheckRun[] | undefined,
): Promise<PullCheck[]> {
  const whole = shown(`workflow:${run.id}.${run.run_attempt ?? 1}`, run.name ?? run.path, run);
  if (run.conclusion === "action_required") {
    return [{ ...whole, status: "pending", isHeld: true, description: "waits for approval" }];
  }
  let checks = newestBy(checkRuns ?? [], ({ name }) => name).map(shownCheckRun);
  const isExplained = () => checks.some(({ status }) => status === whole.status);
  // Jobs of one run may share a name, and then the newest can hide one that failed.
  if (!checkRuns || whole.status === "failed" && !isExplained()) {
    const jobs = await paginate(rest.actions.listJobsForWorkflowRun, { ...at, run_id: run.id, ...FULL_PAGES });
    checks = jobs.map((job) => shown(`job:${job.id}`, job.name, job));
  }
  // A run has no job to show for it while it is queued or between jobs, or if its file is invalid.
  return isExplained() || checks.length > 0 && run.conclusion && whole.status !== "failed"
    ? checks
    : [...checks, whole];
}

/** The check run of a job of Actions has the job's id. */
function shownCheckRun(run: CheckRun): PullCheck {
  return shown(`${run.app?.slug === "github-actions" ? "job" : "check"}:${run.id}`, run.name, run);
}

function shown(id: string, name: string, { status, conclusion, html_url: url }: Progress): PullCheck {
  const check: PullCheck = { id, name, status: RESULTS[conclusion ?? "pending"] ?? "failed", url };
  if (status === "waiting") return { ...check, isHeld: true, description: "waits for approval" };
  return check.status === "failed" && conclusion !== "failure" ? { ...check, description: conclusion! } : check;
}

/** The overall state is `pending` when there are no statuses at all, so only the entries count. */
async function readStatuses({ client, at }: Repository, ref: string): Promise<PullCheck[]> {
  const checks: PullCheck[] = [];
  // Octokit cannot page this reply, which it takes for a single object.
  for (let page = 1;; page++) {
    const { data } = await client.octokit.rest.repos.getCombinedStatusForRef({ ...at, ref, page, ...FULL_PAGES });
    checks.push(...data.statuses.map(({ id, context, state, target_url, description }) => ({
      id: `status:${id}`,
      name: context,
      status: RESULTS[state] ?? "failed",
      url: target_url,
      ...description && { description },
    })));
    if (data.statuses.length === 0 || checks.length >= data.total_count) return checks;
  }
}

export async function readCheckLog(repository: Repository, { id, description }: PullCheck): Promise<string | null> {
  const { client, at } = repository;
  const [kind, number] = id.split(":");
  if (kind === "job") {
    // Octokit only gives the address, since it would hold the whole log in memory.
    const { url } = client.octokit.rest.actions.downloadJobLogsForWorkflowRun.endpoint({
      ...at,
      job_id: Number(number),
    });
    return await readExcerpt(client, url, actionsExcerpt);
  }
  const text = kind === "check" ? await readOutput(repository, Number(number)) : description;
  return text ? shorten(stripControls(text), LONGEST_EXCERPT) : null;
}

/** What a CI other than Actions has told GitHub. Its log stays on its own server. */
async function readOutput({ client: { octokit: { rest } }, at }: Repository, check_run_id: number): Promise<string> {
  try {
    const { output } = (await rest.checks.get({ ...at, check_run_id })).data;
    const annotations = output.annotations_count
      ? (await rest.checks.listAnnotations({ ...at, check_run_id, ...FULL_PAGES })).data
      : [];
    const failures = annotations.filter(({ annotation_level }) => annotation_level === "failure");
    const places = (failures.length > 0 ? failures : annotations)
      .map(({ path, start_line, message }) => `${path}:${start_line}: ${message}`);
    const summary = shorten(output.summary ?? "", LONGEST_EXCERPT / 2);
    return [output.title, summary, ...places, output.text].filter(Boolean).join("\n");
  } catch (error) {
    if (!isRefusal(error, 403, 404, 410)) throw error;
    return "(The check's output cannot be read.)";
  }
}
