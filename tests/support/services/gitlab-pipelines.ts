import { latestBy } from "./pulls.ts";
import { reply } from "./server.ts";

const STATES = { failure: "failed", cancelled: "canceled", null: "running" };
/** GitLab's order, in which a manual job goes before a failed one. */
const PRECEDENCE = ["running", "manual", "created", "failed", "canceled"];
const NO_CONTRACT = { beyondContract: true };

/** What the runner writes around a script's output. */
function trace({ name, conclusion, log }) {
  const lines = [
    "00O section_start:1786368770:step_script\r\x1b[0K",
    `01O \x1b[32;1m$ ${name}\x1b[0;m`,
    ...log.split("\n").map((line) => `01E ${line}`),
    "00O section_end:1786368778:step_script\r\x1b[0K",
    "00O+section_start:1786368778:cleanup_file_variables[collapsed=true]\r\x1b[0K",
    "00O Cleaning up project directory and file based variables",
    conclusion === "failure" ? "00O \x1b[31;1mERROR: Job failed: exit code 1\x1b[0;m" : "00O Job succeeded",
  ];
  return lines.map((line) => `2026-08-10T13:32:58.212878Z ${line}\n`).join("");
}

/**
 * Shows the model's checks as jobs, with one pipeline for each commit. A check's conclusion may also be `manual` or
 * `created`, and it may `allowFailure`, be in the pipeline of the trigger job `child`, or be `isExternal`.
 * Returns a function that gives a merge request's `head_pipeline`.
 */
export function addGitLabPipelines(gitlab, model) {
  /** Fields that every head pipeline shows in place of its own, and the parents of commits that GitLab has made. */
  Object.assign(model, { pipelineFields: {}, parents: {} });
  const pipelines = [];
  const stateOf = ({ conclusion }) => STATES[conclusion] ?? conclusion;
  const checksIn = ({ sha, child }) =>
    latestBy(model.checksOf(sha).filter((check) => check.child === child), ({ name }) => name);
  function showPipeline(sha, child?) {
    const known = pipelines.find((each) => each.sha === sha && each.child === child);
    const { id } = known ?? pipelines[pipelines.push({ id: model.newId(), sha, child }) - 1];
    const states = checksIn({ sha, child }).filter(({ allowFailure }) => !allowFailure).map(stateOf);
    const status = PRECEDENCE.find((state) => states.includes(state)) ?? "success";
    return {
      id,
      project_id: 42,
      sha,
      ref: "branch",
      source: "push",
      status,
      web_url: `${gitlab.origin}/pipelines/${id}`,
    };
  }
  const showJob = (check, urlKey = "web_url") => ({
    ...{ id: check.id, name: check.name, status: stateOf(check), allow_failure: check.allowFailure ?? false },
    [urlKey]: `${gitlab.origin}/jobs/${check.id}`,
  });
  const pipelineWith = (id) => pipelines.find((each) => each.id === Number(id));

  gitlab.route("GET", "/projects/{id}/pipelines/{pipeline}/jobs", (request) => {
    const jobs = checksIn(pipelineWith(request.params.pipeline)).filter(({ isExternal }) => !isExternal);
    return gitlab.page(request, jobs, (job) => showJob(job));
  });
  gitlab.route("GET", "/projects/{id}/pipelines/{pipeline}/bridges", (request) => {
    const { sha, child } = pipelineWith(request.params.pipeline);
    const names = child ? [] : [...new Set(model.checksOf(sha).flatMap(({ child }) => child ?? []))];
    // Unless it is told to wait, a trigger job succeeds as soon as its pipeline has started.
    return gitlab.page(request, names, (name) => {
      const downstream_pipeline = showPipeline(sha, name);
      return { id: downstream_pipeline.id, name, status: "success", allow_failure: false, downstream_pipeline };
    });
  }, NO_CONTRACT);
  gitlab.route(
    "GET",
    "/projects/{id}/repository/commits/{sha}/statuses",
    (request) =>
      gitlab.page(request, checksIn(pipelineWith(request.query.pipeline_id)), (check) => (
        { ...showJob(check, "target_url"), description: check.isExternal && check.log || null }
      )),
  );
  gitlab.route("GET", "/projects/{id}/repository/commits/{sha}", ({ params: { sha } }) => (
    { id: sha, parent_ids: model.parents[sha] }
  ), NO_CONTRACT);
  gitlab.route("GET", "/projects/{id}/jobs/{job}/trace", ({ params }) => {
    const check = model.checks.find(({ id }) => id === Number(params.job));
    return check.isExternal || check.log === null ? reply(404, { message: "404 Not found" }) : trace(check);
  }, NO_CONTRACT);

  // A commit without a pipeline leaves the one before it in place.
  return (pull) => {
    const sha = [model.headOf(pull), ...pull.earlierHeads].find((commit) => model.checksOf(commit).length > 0);
    return sha ? { ...showPipeline(sha), ...model.pipelineFields } : null;
  };
}
