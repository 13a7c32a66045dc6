import { reply } from "./server.ts";

/** Adds merge requests and members to a fake GitLab, with the same controls as `addGitHubPulls`. */
export function addGitLabRequests(gitlab, tipOf) {
  const pulls = [];
  const levels = { octo: 40 };
  const root = "/projects/{id}/merge_requests";
  let pipeline = null;
  const shown = ({ number, title, body, state, branch, target, head, sourceProject }) => ({
    ...{ id: number, iid: number, title, description: body, draft: title.startsWith("Draft: ") },
    ...{ source_branch: branch, target_branch: target, source_project_id: sourceProject, target_project_id: 42 },
    web_url: `${gitlab.origin}/${gitlab.project.path}/-/merge_requests/${number}`,
    state: state === "open" ? "opened" : state,
    sha: state === "open" ? tipOf(branch) : head,
    detailed_merge_status: "checking",
  });
  const pullAt = ({ params }) => {
    const pull = pulls.find(({ number }) => number === Number(params.iid));
    if (!pull) throw reply(404, { message: "404 Not found" });
    return pull;
  };
  function open({ title = "Theirs", body = null, branch, target = "main", sourceProject = 42 }) {
    const known = { title, body, branch, target, sourceProject, head: tipOf(branch) };
    pulls.push({ number: pulls.length + 1, ...known, state: "open", verdicts: new Map(), notes: [] });
    return pulls.at(-1);
  }
  const fields = ({ title, description, target_branch }) => ({
    title,
    body: gitlab.withoutQuickActions(description),
    target: target_branch,
  });
  const whoSaid = (request, verdict) =>
    [...pullAt(request).verdicts].filter(([, said]) => said === verdict).map(([name]) => ({ user: gitlab.user(name) }));

  gitlab.route("GET", root, (request) => {
    const { source_branch, state = "all" } = request.query;
    const found = pulls.map(shown).filter((each) =>
      each.source_branch === source_branch && ["all", each.state].includes(state)
    );
    return gitlab.page(request, found.reverse());
  });
  gitlab.route("POST", root, ({ body }) => {
    const isTaken = pulls.some((pull) =>
      pull.branch === body.source_branch && pull.state === "open" && pull.sourceProject === 42
    );
    if (isTaken) return reply(409, { message: ["Another open merge request already exists for this source branch"] });
    return reply(201, shown(open({ ...fields(body), branch: body.source_branch })));
  });
  gitlab.route("GET", `${root}/{iid}`, (request) => ({ ...shown(pullAt(request)), head_pipeline: pipeline }));
  gitlab.route("PUT", `${root}/{iid}`, (request) => shown(Object.assign(pullAt(request), fields(request.body))));
  gitlab.route("GET", `${root}/{iid}/approvals`, (request) => ({ approved_by: whoSaid(request, "approved") }));
  gitlab.route(
    "GET",
    `${root}/{iid}/reviewers`,
    (request) => whoSaid(request, "changes_requested").map((each) => ({ ...each, state: "requested_changes" })),
  );
  gitlab.route(
    "GET",
    `${root}/{iid}/discussions`,
    (request) =>
      gitlab.page(request, pullAt(request).notes, (note) => ({ id: "d", individual_note: false, notes: [note] })),
  );
  gitlab.route("GET", "/projects/{id}/members/all/{user}", ({ params }) => {
    const user = [...gitlab.accounts.values()].find(({ id }) => id === Number(params.user));
    return levels[user.username]
      ? { ...user, access_level: levels[user.username] }
      : reply(404, { message: "404 Not found" });
  });

  return {
    pulls,
    open,
    threadOf: (number) => `merge_requests/${number}`,
    grant: (name, canWrite) => levels[name] = canWrite ? 30 : 20,
    review(number, name, state, remark?) {
      const { verdicts, notes } = pulls[number - 1];
      verdicts.set(name, state);
      const position = { new_path: "a.txt", new_line: 3 };
      if (remark) notes.push({ author: gitlab.user(name), body: remark, resolvable: true, resolved: false, position });
    },
    check: (_name, conclusion) =>
      pipeline = { status: conclusion === "failure" ? "failed" : conclusion ?? "running", web_url: gitlab.origin },
  };
}
