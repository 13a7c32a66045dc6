import { githubError } from "./github.ts";
import { latestBy } from "./pulls.ts";
import { reply } from "./server.ts";

const ROOT = "/repos/{owner}/{repo}";
export const TIMES = { created_at: "2026-01-01T00:00:00Z", updated_at: "2026-01-01T00:00:00Z" };

export const each = (names, value) => Object.fromEntries(names.split(" ").map((name) => [name, value]));
export const urls = (names, url) => each(names.replace(/\w+/g, "$&_url"), url);

/** What the runner writes around a step's output. */
function actionsLog({ name, conclusion, log }) {
  const lines = [
    ...["##[group]Run actions/checkout@v5", "##[endgroup]", "Checked out", `##[group]Run ${name}`, "##[endgroup]"],
    ...log.split("\n"),
    ...conclusion === "failure" ? ["##[error]Process completed with exit code 1."] : [],
    ...["Post job cleanup.", "Cleaning up orphan processes"],
  ];
  return `\uFEFF${lines.map((line) => `2026-01-01T00:00:00.1234567Z ${line}\r\n`).join("")}`;
}

/**
 * Shows the model's checks as check runs, workflow runs and commit statuses. A check is a job of Actions in the
 * `workflow` 1, `event` pull_request and `run` 1, unless it names others, is from another `app`, or `isExternal`.
 */
export function addGitHubChecks(github, model, repository) {
  const url = github.origin;
  Object.assign(model, {
    /** Which of `checks`, `statuses` and `actions` the token may not read. */
    forbidden: [],
    /** Workflow runs without a job: `{commit, workflow, conclusion}`. */
    emptyRuns: [],
    /** Where logs are kept. GitHub has them on another host. */
    logOrigin: url,
  });
  const route = (permission, path, handle) =>
    github.route(
      "GET",
      ROOT + path,
      (request) =>
        model.forbidden.includes(permission)
          ? githubError(403, "Resource not accessible by personal access token")
          : handle(request),
    );
  const wrapped = (request, key, entries, show, more = {}) => {
    const { body, headers } = github.page(request, entries, show);
    return reply(200, { total_count: entries.length, [key]: body, ...more }, headers);
  };

  const runIds = new Map();
  function runIdOf({ commit, workflow = 1, event = "pull_request", run = 1, app }) {
    const key = JSON.stringify([commit, workflow, event, run, app]);
    if (!runIds.has(key)) runIds.set(key, 100_000 * run + runIds.size);
    return runIds.get(key);
  }
  const checkRunsOf = (commit) => model.checksOf(commit).filter(({ isExternal }) => !isExternal);
  const statusesOf = (commit) => latestBy(model.checksOf(commit).filter((it) => it.isExternal), ({ name }) => name);
  const jobsOf = (id) =>
    latestBy(model.checks.filter((it) => !it.isExternal && runIdOf(it) === id), ({ name, job }) => job ?? name);
  const checkAt = ({ params }) => model.checks.find(({ id }) => id === Number(params.id));
  const progress = (conclusion) => ({ conclusion, status: conclusion ? "completed" : "in_progress" });
  const common = ({ id, name, commit, conclusion }) => (
    { id, name, node_id: `N_${id}`, head_sha: commit, url, html_url: `${url}/checks/${id}`, ...progress(conclusion) }
  );
  const showApp = (slug) => ({
    ...{ id: slug.length, slug, node_id: "A", name: slug, description: null, owner: github.user("acme") },
    ...{ ...urls("external html", url), ...TIMES, permissions: {}, events: [] },
  });
  const showCheckRun = (check) => ({
    ...common(check),
    ...{ details_url: url, pull_requests: [], ...each("started_at completed_at external_id", null) },
    ...{ check_suite: { id: runIdOf(check) }, app: showApp(check.app ?? "github-actions") },
    output: {
      ...{ ...each("title summary text", null), ...check.output },
      ...{ annotations_count: check.annotations?.length ?? 0, annotations_url: url },
    },
  });
  function showRun(first) {
    const { commit, workflow = 1, event = "pull_request" } = first;
    const id = runIdOf(first);
    const results = jobsOf(id).map(({ conclusion }) => conclusion);
    const worst = [null, "failure", "cancelled"].find((result) => results.includes(result));
    const conclusion = results.length === 0 ? first.conclusion : worst === undefined ? "success" : worst;
    return {
      ...common({ id, name: `Workflow ${workflow}`, commit, conclusion }),
      ...{ workflow_id: workflow, check_suite_id: id, event, run_number: 1, run_attempt: 1, display_title: "" },
      ...{ path: "ci.yml", head_branch: null, head_commit: null, pull_requests: [], ...TIMES },
      ...urls("jobs logs check_suite artifacts cancel rerun workflow", url),
      ...each("repository head_repository", repository),
    };
  }

  // Superseded runs stay in the list, newest first.
  route("checks", "/commits/{ref}/check-runs", (request) => {
    return wrapped(request, "check_runs", checkRunsOf(request.params.ref).reverse(), showCheckRun);
  });
  route("checks", "/check-runs/{id}", (request) => showCheckRun(checkAt(request)));
  route(
    "checks",
    "/check-runs/{id}/annotations",
    (request) =>
      github.page(request, checkAt(request).annotations, ({ path, line, message, level = "failure" }) => ({
        ...{ path, message, start_line: line, end_line: line, annotation_level: level, blob_href: url },
        ...each("start_column end_column title raw_details", null),
      })),
  );
  route("statuses", "/commits/{ref}/status", (request) => {
    const { ref: sha } = request.params;
    const show = ({ id, name, conclusion, log }) => ({
      ...{ id, node_id: "S", context: name, state: conclusion ?? "pending", description: log || null, url },
      ...{ ...urls("target avatar", url), ...TIMES },
    });
    const state = statusesOf(sha).at(-1)?.conclusion ?? "pending";
    return wrapped(request, "statuses", statusesOf(sha), show, { state, sha, repository, commit_url: url, url });
  });
  route("actions", "/actions/runs", (request) => {
    const { head_sha } = request.query;
    const all = [...checkRunsOf(head_sha), ...model.emptyRuns].filter(({ app, commit }) => !app && commit === head_sha);
    return wrapped(request, "workflow_runs", latestBy(all, runIdOf).reverse(), showRun);
  });
  route(
    "actions",
    "/actions/runs/{id}/jobs",
    (request) =>
      wrapped(request, "jobs", jobsOf(Number(request.params.id)), (job) => ({
        ...{ ...common(job), run_id: runIdOf(job), ...urls("run check_run", url), labels: [] },
        ...each("created_at started_at", TIMES.created_at),
        ...each("completed_at runner_id runner_name runner_group_id runner_group_name workflow_name head_branch", null),
      })),
  );
  route(
    "actions",
    "/actions/jobs/{id}/logs",
    (request) =>
      checkAt(request).log === null
        ? githubError(410, "Gone")
        : reply(302, undefined, { location: `${model.logOrigin}/logs/${request.params.id}` }),
  );
  model.serveLogs = (server) => {
    model.logOrigin = server.origin;
    server.route("GET", "!/logs/{id}", (request) => actionsLog(checkAt(request)), { beyondContract: true });
  };
  model.serveLogs(github);

  /** GraphQL's `statusCheckRollup`. */
  return (commit) => {
    const counts = (checks, pending) =>
      Object.entries(Object.groupBy(checks, ({ conclusion }) => (conclusion ?? pending).toUpperCase()))
        .map(([state, { length }]) => ({ state, count: length }));
    const [runs, statuses] = [checkRunsOf(commit), statusesOf(commit)];
    const results = [...runs, ...statuses].map(({ conclusion }) => conclusion);
    if (results.length === 0) return null;
    if (model.forbidden.includes("checks") || model.forbidden.includes("statuses")) {
      throw Object.assign(new Error("Resource not accessible by personal access token"), { type: "FORBIDDEN" });
    }
    return {
      state: results.includes("failure") ? "FAILURE" : results.includes(null) ? "PENDING" : "SUCCESS",
      contexts: {
        totalCount: results.length,
        checkRunCountsByState: counts(runs, "in_progress"),
        statusContextCountsByState: counts(statuses, "pending"),
      },
    };
  };
}
