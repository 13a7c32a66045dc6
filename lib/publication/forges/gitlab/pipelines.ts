import { shorten, stripControls } from "../../../system/text/text.ts";
import { route, type ServiceClient } from "../../../trackers/service/client.ts";
import { isRefusal } from "../../../trackers/service/replies.ts";
import { unreadable } from "../feedback.ts";
import type { PullCheck } from "../forge.ts";
import { LONGEST_EXCERPT, readExcerpt, traceExcerpt } from "../log-excerpt.ts";

export interface Pipeline {
  id: number;
  /** That of a fork, if the pipeline ran there. */
  project_id: number;
  sha: string;
  ref: string;
  source?: string;
  status: string;
  web_url: string;
  yaml_errors?: string | null;
}

/** A job, a job that triggers another pipeline, or the status that an outside service has posted. */
interface Job {
  id: number;
  name: string;
  status: string;
  allow_failure?: boolean;
  web_url?: string;
  target_url?: string | null;
  description?: string | null;
  failure_reason?: string;
  downstream_pipeline?: Pipeline | null;
}

/** `state` is GitLab's own word. */
type Entry = PullCheck & { state?: string };

const RESULTS: Record<string, PullCheck["status"]> = {
  success: "passed",
  failed: "failed",
  canceled: "failed",
  skipped: "skipped",
};

/** In these states a job waits for a person, a timer or an earlier job. */
const WAITING = ["manual", "scheduled", "created"];

/** The jobs of the head commit's pipeline. The pipeline's own status is not enough, since `manual` hides a failure. */
export async function pipelineChecks(
  client: ServiceClient,
  { iid, sha, head_pipeline: pipeline }: { iid: number; sha: string; head_pipeline?: Pipeline | null },
): Promise<PullCheck[]> {
  if (!pipeline) return [];
  if (!await isOfCommit(client, pipeline, iid, sha)) {
    // There may never be one, as when the commit removes the CI's config.
    const name = "pipeline, of which this commit has none yet";
    return [{ id: `pipeline:${sha}`, name, status: "pending", url: null, isHeld: true, isExpected: true }];
  }
  const entries = await entriesOf(client, pipeline);
  const states = entries.filter(({ status }) => status === "pending").map(({ state }) => state!);
  const isHeld = states.every((state) => WAITING.includes(state)) && states.some((state) => state !== "created");
  return entries.map(({ state: _, ...check }) => isHeld && check.status === "pending" ? { ...check, isHeld } : check);
}

/** `publication status` has always shown the pipeline as one check, and scripts look for it. */
export function asOneCheck(pipeline: Pipeline, jobs: PullCheck[]): PullCheck {
  const worst = (["failed", "pending"] as const).find((status) => jobs.some((job) => job.status === status));
  const whole = { id: `pipeline:${pipeline.id}`, name: "pipeline", url: pipeline.web_url };
  if (jobs[0]?.isExpected) return { ...jobs[0], name: whole.name, description: "this commit has none yet", jobs: [] };
  return { ...whole, status: worst ?? RESULTS[pipeline.status] ?? "pending", jobs };
}

/** GitLab keeps the last pipeline as `head_pipeline` until a later commit gets one. */
async function isOfCommit(client: ServiceClient, pipeline: Pipeline, iid: number, sha: string): Promise<boolean> {
  if (pipeline.sha === sha) return true;
  // Merged-result and train pipelines run on a commit that GitLab has made. A branch could copy the ref's name alone.
  if (pipeline.source !== "merge_request_event") return false;
  if (pipeline.ref !== `refs/merge-requests/${iid}/merge`) return pipeline.ref === `refs/merge-requests/${iid}/train`;
  const path = route`/projects/${pipeline.project_id}/repository/commits/${pipeline.sha}`;
  return (await ifAllowed(client.get<{ parent_ids: string[] }>(path)))?.parent_ids.includes(sha) ?? true;
}

async function entriesOf(client: ServiceClient, pipeline: Pipeline, trigger?: Job): Promise<Entry[]> {
  const { id, project_id, sha, status, web_url, yaml_errors } = pipeline;
  const project = route`/projects/${project_id}`;
  const [jobs, bridges, statuses] = await Promise.all([
    ifAllowed(client.all<Job>(`${project}/pipelines/${id}/jobs`)),
    ifAllowed(client.all<Job>(`${project}/pipelines/${id}/bridges`)),
    trigger
      ? []
      : ifAllowed(client.all<Job>(project + route`/repository/commits/${sha}/statuses`, { pipeline_id: id })),
  ]);
  const inherited = (job: Job): Job =>
    trigger
      ? { ...job, name: `${trigger.name}: ${job.name}`, allow_failure: job.allow_failure || trigger.allow_failure }
      : job;
  const entries = (jobs ?? []).map((job) => shown(`job:${job.id}:${project_id}`, inherited(job)));
  for (const bridge of (bridges ?? []).map(inherited)) {
    const child = bridge.downstream_pipeline;
    // Another project's jobs are not about this change, so there only the trigger's own result counts.
    const below = child?.project_id === project_id ? await entriesOf(client, child, bridge) : [];
    entries.push(...below, ...below.length > 0 ? [] : [shown(`trigger:${bridge.id}`, bridge)]);
  }
  // The statuses repeat the jobs, under the same ids.
  const listed = new Set([...jobs ?? [], ...bridges ?? []].map(({ id }) => id));
  entries.push(...(statuses ?? []).filter(({ id }) => !listed.has(id)).map((each) => shown(`status:${each.id}`, each)));

  const whole = shown(`pipeline:${id}`, inherited({ id, name: "pipeline", status, web_url, description: yaml_errors }));
  // A pipeline has no job to show for it if its config is invalid, or while its next jobs are being made.
  const isTelling = whole.status === "failed" || whole.status === "pending" || entries.length === 0;
  if (isTelling && !entries.some((entry) => entry.status === whole.status)) entries.push(whole);
  if (!jobs || !bridges || !statuses) entries.push(unreadable(`jobs of pipeline ${id}`));
  return entries;
}

function shown(id: string, { name, status: state, allow_failure, web_url, target_url, ...job }: Job): Entry {
  const result = RESULTS[state] ?? "pending";
  const isOptional = allow_failure && (result === "failed" || state === "manual");
  const description = job.description ??
    (state === "canceled" ? state : job.failure_reason === "script_failure" ? undefined : job.failure_reason);
  const url = web_url ?? target_url ?? null;
  return { id, name, status: isOptional ? "skipped" : result, url, state, ...description && { description } };
}

async function ifAllowed<Result>(request: Promise<Result>): Promise<Result | undefined> {
  try {
    return await request;
  } catch (error) {
    if (!isRefusal(error, 403, 404)) throw error;
  }
}

export async function readJobLog(client: ServiceClient, { id, description }: PullCheck): Promise<string | null> {
  const [kind, job, project] = id.split(":");
  if (kind === "job") return await readExcerpt(client, route`/projects/${project}/jobs/${job}/trace`, traceExcerpt);
  return description ? shorten(stripControls(description), LONGEST_EXCERPT) : null;
}
