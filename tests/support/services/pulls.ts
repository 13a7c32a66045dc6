/**
 * The requests, checks and threads of a fake forge, and what people and CI do to them. Each fake shows them in its way.
 * `tipOf` gives the commit that a branch has there.
 */
export function pullModel(tipOf) {
  let lastId = 7000;
  const tested = new Set();
  const model = {
    pulls: [],
    /** Of all commits, superseded ones too: `{id, commit, name, conclusion, log}`, and whatever else `check` was given. */
    checks: [],
    /** If set, gives the checks of each new head: `(commit, branch) => ({name: conclusion or {conclusion, log}})`. */
    ci: undefined,
    /** Whether the forge has yet to find out if requests conflict. */
    isComputing: false,
    conflicts: (_head, _base) => false,
    newId: () => ++lastId,
    pull: (number = model.pulls.at(-1).number) => model.pulls.find((pull) => pull.number === Number(number)),

    add(fields) {
      model.pulls.push({
        ...fields,
        state: "open",
        head: tipOf(fields.branch),
        earlierHeads: [],
        reviews: [],
        threads: [],
      });
      return model.pulls.at(-1);
    },

    headOf(pull) {
      if (pull.state !== "open") return pull.head;
      const commit = tipOf(pull.branch) || pull.head;
      if (commit !== pull.head) pull.earlierHeads.unshift(pull.head);
      pull.head = commit;
      if (!model.ci || tested.has(commit)) return commit;
      tested.add(commit);
      for (const [name, result] of Object.entries(model.ci(commit, pull.branch) ?? {})) {
        const { conclusion, ...more } = result?.conclusion === undefined ? { conclusion: result } : result;
        model.check(name, conclusion, { commit, ...more });
      }
      return commit;
    },

    isMergeable: (pull) =>
      model.isComputing || pull.state !== "open" ? null : !model.conflicts(model.headOf(pull), tipOf(pull.target)),

    /** `conclusion` is GitHub's word, or null while it runs. The same name again is a re-run, unless it was running. */
    check(name, conclusion, { number, commit = model.headOf(model.pull(number)), ...more } = {}) {
      const running = model.checksOf(commit).find((check) => check.name === name && check.conclusion === null);
      if (running) return Object.assign(running, { conclusion, ...more });
      model.checks.push({ id: model.newId(), commit, name, conclusion, log: "", ...more });
      return model.checks.at(-1);
    },
    checksOf: (commit) => model.checks.filter((check) => check.commit === commit),
    commitStatus: (name, state, more = {}) =>
      model.check(name, state === "pending" ? null : state, { isExternal: true, ...more }),

    /** A remark starts a thread. */
    review(number, author, state, remark?, { summary = "" } = {}) {
      const pull = model.pull(number);
      const review = { id: model.newId(), author, state, summary, commit: model.headOf(pull), at: new Date() };
      pull.reviews.push(review);
      if (remark) model.startThread(number, author, remark, { review });
      return review;
    },

    /** `isDeleted` is for a line that the change removes. The other options are those of `replyTo`. */
    startThread(number, author, body, { path = "a.txt", line = 3, isDeleted = false, ...more } = {}) {
      const pull = model.pull(number);
      const place = { number, path, line, isDeleted, commit: model.headOf(pull) };
      const thread = { id: `thread-${model.newId()}`, ...place, isResolved: false, comments: [] };
      pull.threads.push(thread);
      model.replyTo(thread, author, body, more);
      return thread;
    },

    /** `author` is null for a deleted account. `isDraft` is for GitHub, and `internal` and `system` are for GitLab. */
    replyTo(thread, author, body, { review = model.review(thread.number, author, "commented"), ...more } = {}) {
      thread.comments.push({ id: model.newId(), author, body, reviewId: review.id, ...more });
      return thread.comments.at(-1);
    },

    resolve: (thread) => thread.isResolved = true,
    threadsOf: (number) => model.pull(number).threads,
    close: (number) => Object.assign(model.pull(number), { head: model.headOf(model.pull(number)), state: "closed" }),
    reopen: (number) => Object.assign(model.pull(number), { state: "open" }),
  };
  return model;
}

/** The last entry for each key. */
export function latestBy(entries, keyOf) {
  return [...new Map(entries.map((entry) => [keyOf(entry), entry])).values()];
}
