import { TIMES } from "./github-checks.ts";

const notFound = (message) => Object.assign(new Error(message), { type: "NOT_FOUND" });

/** Shows the model's pull requests in GraphQL, and counts what they cost. `rollupOf` gives the checks of a commit. */
export function addGitHubGraph(github, model, rollupOf) {
  // GitHub charges for each list that a query may read, whatever the list above it really holds.
  const connection = (entriesOf, show, listsInEach = 0) => (args, request, { fieldNodes }) => {
    const asksForNodes = fieldNodes[0].selectionSet.selections.some(({ name }) => name.value === "nodes");
    if (asksForNodes && !(args.first <= 100)) throw new Error("A list needs a `first` of at most 100");
    const [entries, start] = [entriesOf(args), Number(args.after ?? 0)];
    const end = start + (args.first ?? 0);
    request.lists = (request.lists ?? 0) + 1 +
      (/\bcomments\(/.test(request.body.query) ? listsInEach * args.first : 0);
    return {
      totalCount: entries.length,
      pageInfo: { hasNextPage: end < entries.length, endCursor: String(end) },
      nodes: entries.slice(start, end).map((entry) => show(entry, request)),
    };
  };
  const showComment = ({ id, author, body, isDraft }, { user }) => ({
    ...{ id: `PRRC_${id}`, body, state: isDraft ? "PENDING" : "SUBMITTED", viewerDidAuthor: author === user.login },
    author: author && { __typename: author.endsWith("[bot]") ? "Bot" : "User", login: author.replace("[bot]", "") },
  });
  const showThread = ({ id, isResolved, path, line, comments, commit, number }) => {
    const isOutdated = commit !== model.pull(number).head;
    return {
      ...{ __typename: "PullRequestReviewThread", id, isResolved, isOutdated, path },
      ...{ line: isOutdated ? null : line, originalLine: line, comments: connection(() => comments, showComment) },
    };
  };
  function showPull(pull) {
    const head = model.headOf(pull);
    const { number, state, draft, branch, target, reviews, threads } = pull;
    return {
      ...{ number, url: `${github.origin}/acme/api/pull/${number}`, state: state.toUpperCase(), isDraft: draft },
      ...{ headRefName: branch, baseRefName: target, headRefOid: head },
      // Only a comment in the conversation changes this here, so that the adapter cannot rely on it for more.
      updatedAt: new Date(Date.parse(TIMES.updated_at) + github.commentsOn(number).length * 1000).toISOString(),
      mergeable: () => ({ true: "MERGEABLE", false: "CONFLICTING", null: "UNKNOWN" })[model.isMergeable(pull)],
      reviews: connection(({ states }) => reviews.filter(({ state }) => states.includes(state.toUpperCase()))),
      reviewThreads: connection(() => threads, showThread, 1),
      statusCheckRollup: (_, request) => (request.lists = (request.lists ?? 0) + 1, rollupOf(head)),
    };
  }
  const threadWith = (id) => model.pulls.flatMap(({ threads }) => threads).find((thread) => thread.id === id);
  const otherNode = github.graphql.node;

  Object.assign(github.graphql, {
    repository({ owner, name }) {
      if (`${owner}/${name}` !== "acme/api") throw notFound("Could not resolve to a Repository with that name.");
      return {
        pullRequest({ number }) {
          if (model.pull(number)) return showPull(model.pull(number));
          throw notFound(`Could not resolve to a PullRequest with the number of ${number}.`);
        },
      };
    },
    node: (args, request) => threadWith(args.id) ? showThread(threadWith(args.id)) : otherNode(args, request),
    addPullRequestReviewThreadReply: ({ input: { pullRequestReviewThreadId, body } }, request) => ({
      comment: showComment(model.replyTo(threadWith(pullRequestReviewThreadId), request.user.login, body), request),
    }),
    markPullRequestReadyForReview: ({ input }) => ({
      pullRequest: showPull(Object.assign(model.pull(input.pullRequestId.replace("PR_", "")), { draft: false })),
    }),
  });

  /** REST requests that were not answered with 304, and GraphQL's points. */
  model.quotaUsed = () =>
    github.requests.filter(({ status, path }) => status !== 304 && !path.startsWith("!/logs"))
      .reduce((sum, { lists = 0 }) => sum + Math.max(1, Math.round(lists / 100)), 0);
}
