import { addGitLabPipelines } from "./gitlab-pipelines.ts";
import { latestBy, pullModel } from "./pulls.ts";
import { reply } from "./server.ts";

const NO_CONTRACT = { beyondContract: true };
const SYSTEM_NOTES = { approved: "approved this merge request", changes_requested: "requested changes" };
const DRAFT = /^\s*(draft:|\[draft\]|\(draft\))/i;
/** GitLab's default pattern, which takes no notice of Markdown. */
const CLOSING =
  /\b(?:clos(?:e[sd]?|ing)|fix(?:e[sd]|ing)?|resolv(?:e[sd]?|ing)|implement(?:s|ed|ing)?):? +(?:issues? +)?#(\d+)/gi;

/** Adds merge requests and members to a fake GitLab, and returns their `pullModel`. */
export function addGitLabRequests(gitlab, tipOf) {
  const model = pullModel(tipOf);
  const { pulls } = model;
  const headPipelineOf = addGitLabPipelines(gitlab, model);
  const bot = "helper-bot";
  gitlab.addAccount(bot);
  const levels = { octo: 40, [bot]: 30 };
  const root = "/projects/{id}/merge_requests";
  const notFound = () => reply(404, { message: "404 Not found" });
  const userOf = (name) => gitlab.user(name) ?? { id: 1, username: "ghost" };
  const userWith = (id) => [...gitlab.accounts.values()].find((user) => user.id === Number(id));

  function shown(pull, isMergeable = null) {
    const { number, title, body, state, branch, target, sourceProject, draft } = pull;
    const [merge_status, detailed] = {
      true: ["can_be_merged", "mergeable"],
      false: ["cannot_be_merged", "conflict"],
      null: ["checking", "checking"],
    }[isMergeable];
    return {
      ...{ id: number, iid: number, title, description: body, draft, sha: model.headOf(pull) },
      ...{ source_branch: branch, target_branch: target, source_project_id: sourceProject, target_project_id: 42 },
      web_url: `${gitlab.origin}/${gitlab.project.path}/-/merge_requests/${number}`,
      state: state === "open" ? "opened" : state,
      ...{
        merge_status,
        detailed_merge_status: draft ? "draft_status" : detailed,
        has_conflicts: isMergeable === false,
      },
    };
  }
  const pullAt = ({ params }) => {
    if (!model.pull(params.iid)) throw notFound();
    return model.pull(params.iid);
  };
  const open = ({ title = "Theirs", body = null, branch, target = "main", sourceProject = 42 }) =>
    model.add({ number: pulls.length + 1, title, body, branch, target, sourceProject, draft: DRAFT.test(title) });
  const fields = ({ title, description, target_branch }) => ({
    ...title !== undefined && { title, draft: DRAFT.test(title) },
    ...description !== undefined && { body: gitlab.withoutQuickActions(description) },
    ...target_branch !== undefined && { target: target_branch },
  });
  const whoSaid = (request, verdict) =>
    latestBy(pullAt(request).reviews.filter(({ state }) => SYSTEM_NOTES[state]), ({ author }) => author)
      .filter(({ state }) => state === verdict).map(({ author }) => ({ user: userOf(author) }));
  const showNote = ({ id, author, body, system = false, internal = false }) => (
    { id, author: userOf(author), body, system, internal, resolvable: false }
  );
  function discussionsOf({ reviews, threads }) {
    const alone = reviews.flatMap(({ id, author, state, summary }) => [
      ...summary ? [{ id: id * 2, author, body: summary }] : [],
      ...SYSTEM_NOTES[state] ? [{ id: id * 2 + 1, author, body: SYSTEM_NOTES[state], system: true }] : [],
    ]);
    return [
      ...alone.map((note) => ({ id: `note-${note.id}`, individual_note: true, notes: [showNote(note)] })),
      ...threads.map(({ id, path, line, isDeleted, commit, isResolved, comments }) => {
        const lines = { new_line: isDeleted ? null : line, old_line: isDeleted ? line : null };
        const position = path ? { head_sha: commit, new_path: path, old_path: path, ...lines } : undefined;
        const notes = comments.map((note) => (
          { ...showNote(note), position, ...!note.system && { resolvable: true, resolved: isResolved } }
        ));
        return { id, individual_note: false, notes };
      }),
    ];
  }

  gitlab.route("GET", root, (request) => {
    const { source_branch, state = "all" } = request.query;
    const found = pulls.filter(({ branch }) => branch === source_branch).map((pull) => shown(pull));
    return gitlab.page(request, found.filter((each) => ["all", each.state].includes(state)).reverse());
  });
  gitlab.route("POST", root, ({ body }) => {
    if (!tipOf(body.source_branch) || model.isBranchUnknown()) {
      return reply(400, { message: { source_branch: ["does not exist"] } });
    }
    const isTaken = pulls.some((pull) =>
      pull.branch === body.source_branch && pull.state === "open" && pull.sourceProject === 42
    );
    if (isTaken) return reply(409, { message: ["Another open merge request already exists for this source branch"] });
    return reply(201, shown(open({ ...fields(body), branch: body.source_branch })));
  });
  gitlab.route("GET", `${root}/{iid}`, (request) => {
    const pull = pullAt(request);
    return { ...shown(pull, model.isMergeable(pull)), head_pipeline: headPipelineOf(pull) };
  });
  gitlab.route("PUT", `${root}/{iid}`, (request) => shown(Object.assign(pullAt(request), fields(request.body))));
  gitlab.route("GET", `${root}/{iid}/approvals`, (request) => ({ approved_by: whoSaid(request, "approved") }));
  gitlab.route(
    "GET",
    `${root}/{iid}/reviewers`,
    (request) => whoSaid(request, "changes_requested").map((each) => ({ ...each, state: "requested_changes" })),
  );
  gitlab.route("GET", `${root}/{iid}/discussions`, (request) => gitlab.page(request, discussionsOf(pullAt(request))));
  gitlab.route("POST", `${root}/{iid}/discussions/{thread}/notes`, (request) => {
    const thread = pullAt(request).threads.find(({ id }) => id === request.params.thread);
    const body = gitlab.withoutQuickActions(request.body.body);
    return thread ? reply(201, showNote(model.replyTo(thread, request.user.username, body))) : notFound();
  }, NO_CONTRACT);
  gitlab.route("GET", "/users/{user}", ({ params }) => {
    const user = userWith(params.user);
    return user ? { ...user, bot: user.username === bot } : notFound();
  }, NO_CONTRACT);
  gitlab.route("GET", "/projects/{id}/members/all/{user}", ({ params }) => {
    const user = userWith(params.user);
    return levels[user.username] ? { ...user, access_level: levels[user.username] } : notFound();
  });

  return Object.assign(model, {
    open,
    bot,
    /** GitLab learns of a pushed branch up to 40 seconds late. */
    isBranchUnknown: () => false,
    threadOf: (number) => `merge_requests/${number}`,
    /** A comment that starts no thread. */
    comment: (number, name, summary) => model.review(number, name, "commented", undefined, { summary }),
    grant: (name, canWrite) => levels[name] = canWrite ? 30 : 20,
    /** Closes the issues that a merged request's body names. */
    closeIssuesOf({ body }) {
      for (const [, number] of (body ?? "").matchAll(CLOSING)) {
        const now = new Date().toISOString();
        const closed = { state: "closed", closed_at: now, updated_at: now };
        Object.assign(gitlab.issues.find((issue) => issue.number === Number(number)) ?? {}, closed);
      }
    },
  });
}
