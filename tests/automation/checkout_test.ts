import assert from "node:assert/strict";
import { listCheckoutChanges } from "../../lib/automation/evidence/checkout/changes.ts";
import { launching, pidIn, recordCompleted, reports, UNTIL_GO } from "../support/agents.ts";
import { test } from "../support/sandbox.ts";

const CORE = "sources/core";
const IN_CORE = 'cd "$DEV_NEXUS_SOURCE_ROOT"';
const IN_WORKTREE = `${IN_CORE}; git worktree add -q ../side -b side; cd ../side`;
/** The user's commands do not have the run's environment. */
const AS_USER = "env -u GIT_TRACE2_EVENT git";

/** A checkout with a second branch, a stash, and staged, unstaged and untracked edits. */
async function withDrafts(box, config = {}, folder = CORE) {
  box.project(config);
  box.git(folder, "branch", "older");
  box.commit(folder, "src/code.txt", "one\n");
  box.write(`${folder}/src/code.txt`, "stashed\n");
  box.git(folder, "stash", "push", "-qm", "my idea");
  box.write(`${folder}/README.md`, "staged\n");
  box.git(folder, "add", "README.md");
  box.write(`${folder}/README.md`, "staged\nunstaged\n");
  box.write(`${folder}/my notes/dräft.txt`, "untracked\n");
  await box.item("Work");
  return stateOf(box, folder);
}

function stateOf(box, folder = CORE) {
  const views = [
    "status --porcelain=v2 --branch -uall",
    "diff",
    "diff --cached",
    "stash list --format=%H%gs",
    "rev-parse main older",
  ];
  const draft = `${folder}/my notes/dräft.txt`;
  return [...views.map((view) => box.git(folder, ...view.split(" "))), box.exists(draft) && box.read(draft)];
}

const listed = (box) => box.workspace(listCheckoutChanges);
const run = (box, script) => box.ok("automation", "run-once", "--command", `set -e; ${script}; ${reports()}`);

async function restore(box, summary) {
  const changes = await listed(box);
  assert.equal(changes.length, 1, JSON.stringify(changes));
  assert.match(changes[0].summary, summary);
  const { attention } = await box.ok("status");
  assert(attention.some(({ kind, remedy }) => kind === "checkout_changed" && remedy.includes(changes[0].remedy)));
  const result = await box.ok(...changes[0].remedy.split(" ").slice(1));
  assert.deepEqual(await listed(box), []);
  return result;
}

const BLUNDERS = {
  "commits the user's drafts": [
    "echo x > new.txt; git add -A; git commit -qm Work",
    /put 1 commit on main; committed your edits to README/,
  ],
  "amends through an alias": ["git -c alias.fix='commit --amend -qam Work' fix", /reset main from/],
  "resets and cleans": ["git reset -q --hard HEAD~1; git clean -fdq", /reset main.*README.md, my notes/],
  "discards one file": ["git checkout -q HEAD -- README.md", /changed or deleted README.md\.$/],
  "stages everything": ["git add -A", /staged or unstaged/],
  "switches and commits": [
    "git switch -qc mine; echo x > new.txt; git add -A; git commit -qm Work",
    /switched from main to mine/,
  ],
  "switches to an older branch": ["git switch -q older", /switched from main to older/],
  "detaches": ["git checkout -q --detach", /switched from main to [0-9a-f]{10}/],
  "commits on another branch and comes back": [
    "git switch -q older; git commit -qam Work; git switch -q -",
    /put 1 commit on older/,
  ],
  "pops the stash": ["git stash pop -q", /src\/code.txt; took "On main: my idea" from the stash/],
  "pops the stash in a worktree": [`${IN_WORKTREE}; git stash -q; git stash pop -q`, /agent took "On main: my idea"/],
  "moves the branch from a worktree": [
    `${IN_WORKTREE}; git commit -qm Work --allow-empty; git update-ref refs/heads/main HEAD`,
    /put 1 commit on main/,
  ],
};

for (const [name, [script, summary]] of Object.entries(BLUNDERS)) {
  test(`an agent that ${name} is reported, and the remedy puts all back`, async (box) => {
    const before = await withDrafts(box, launching("true"));
    await run(box, `${IN_CORE}; ${script}`);
    assert.notDeepEqual(stateOf(box), before);
    await restore(box, summary);
    assert.deepEqual(stateOf(box), before);
  });
}

test("the user's work, our own merge and the agent's work in a worktree raise nothing", async (box) => {
  const before = await withDrafts(box, launching("true", { publication: { strategy: "local_only" } }));
  const index = Deno.readFileSync(box.path(CORE, ".git/index"));
  await run(box, "true");
  assert.deepEqual([Deno.readFileSync(box.path(CORE, ".git/index")), stateOf(box)], [index, before]);
  await run(
    box,
    [
      "dev-nexus worktree prepare --work-item local-1",
      'cd "$(dev-nexus worktree path local-1)"',
      "echo x > new.txt; git stash -qu; git stash pop -q; git add -A; git commit -qm Work; git reset -q --hard",
      "dev-nexus worktree merge local-1",
      `${IN_CORE}; git status; git branch; git stash list; git fetch . main; git checkout -q main`,
      `${AS_USER} commit -qam Mine; ${AS_USER} stash pop -q; ${AS_USER} switch -qc next; rm -r my*; echo more >> README.md`,
    ].join("; "),
  );
  assert.equal(box.git(CORE, "log", "--format=%s", "-2"), "Mine\nWork");
  assert.deepEqual(await listed(box), []);

  // An edit without Git cannot be told from the user's, but the save has the file.
  const saves = box.git(CORE, "for-each-ref", "--format=%(refname)", "refs/dev-nexus/checkouts").split("\n");
  assert.equal(box.git(CORE, "grep", "-h", "untracked", ...saves), "untracked");
});

test("the remedy keeps what the user did during and after the run", async (box) => {
  await withDrafts(box, launching("true"));
  const commit = (git, name) => `echo x > ${name}; ${git} add ${name}; ${git} commit -qm ${name} ${name}`;
  await run(
    box,
    `${IN_CORE}; ${commit(AS_USER, "a")}; ${commit("git", "b")}; ${
      commit(AS_USER, "c")
    }; git restore README.md; echo mine > src/code.txt`,
  );
  box.write(`${CORE}/README.md`, "later\n");
  const { keptFiles, earlierFiles } = await restore(box, /put 1 commit on main; changed or deleted README.md\.$/);
  assert.equal(box.git(CORE, "ls-files"), "README.md\na\nc\nsrc/code.txt");
  assert.deepEqual([box.exists(`${CORE}/b`), box.read(`${CORE}/README.md`), box.read(`${CORE}/src/code.txt`)], [
    false,
    "later\n",
    "mine\n",
  ]);
  assert.deepEqual([keptFiles, box.git(CORE, "show", `${earlierFiles}:README.md`)], [
    ["README.md"],
    "staged\nunstaged",
  ]);
});

test("drafts that the agent stashed, and a merge that it left unfinished, are put back", async (box) => {
  await withDrafts(box, launching("true"));
  box.git(CORE, "worktree", "add", "-q", "../side", "older");
  box.commit("sources/side", "src/code.txt", "theirs\n");
  const withoutStash = () => stateOf(box).toSpliced(3, 1);
  const before = withoutStash();
  await run(box, `${IN_CORE}; git stash -qu; git merge older || true`);
  await restore(box, /left a merge unfinished/);
  assert.deepEqual([withoutStash(), box.exists(`${CORE}/.git/MERGE_HEAD`)], [before, false]);
});

test("executor mode guards every component, and a change that the user undoes leaves the list", async (box) => {
  const addon = "sources/addon";
  await withDrafts(box, { automation: { mode: "run_once" } }, addon);
  await box.json("automation", "run-once", "--command", `git -C '${box.path(addon)}' commit -qam Work`);
  const [{ componentId, id }] = await listed(box);
  assert.equal(componentId, "addon");
  await box.refused("inside_run", "automation", "restore-checkout", id, {
    env: { ...box.env, DEV_NEXUS_RUN_ID: "run" },
  });
  await box.refused("unknown_checkout_change", "automation", "restore-checkout", "0-0");
  box.git(addon, "reset", "-q", "HEAD~1");
  assert.deepEqual(await listed(box), []);
});

test("an adopting agent is known by the run's environment, or else by the commits that it reports", async (box) => {
  const before = await withDrafts(box, launching("true"));
  for (const isTraced of [true, false]) {
    const { runId, environment } = await box.ok("automation", "current-agent", "adopt");
    const env = { ...box.env, ...isTraced && environment };
    await box.start(["git", "commit", "-qam", "Work"], { cwd: box.path(CORE), env }).ended;
    const commit = isTraced ? [] : ["--commit", box.git(CORE, "rev-parse", "HEAD")];
    await recordCompleted(box, runId, ...commit);
    await restore(box, /put 1 commit on main/);
    assert.deepEqual(stateOf(box), before);
  }
});

test("a killed launcher's run is checked when it is closed, and saves go after 30 days", async (box) => {
  const script =
    `${IN_CORE}; git reset -q --hard; git stash clear; git gc -q --prune=now; echo $$ > ../pid; ${UNTIL_GO}`;
  const before = await withDrafts(box, launching(script));
  const launcher = box.spawn("automation", "run-once");
  await pidIn(box, "sources/pid");
  launcher.kill("SIGKILL");
  await box.ok("automation", "stop");
  await restore(box, /README.md; took/);
  assert.deepEqual(stateOf(box), before);

  box.now = new Date(Date.now() + 32 * 86_400_000);
  await box.ok("automation", "resume");
  await run(box, "true");
  const saves = box.git(CORE, "for-each-ref", "--format=%(refname:lstrip=3)", "refs/dev-nexus/checkouts");
  assert.match(saves, new RegExp(`^${box.now.toISOString().slice(0, 10)}-\\w+$`));
});

test("the briefing says that the stash is shared", async (box) => {
  box.project();
  const { worktree } = await box.ok("worktree", "prepare", "--work-item", (await box.item("Work")).id);
  assert.match(box.read(`${worktree.worktreePath}/.dev-nexus/context/briefing.md`), /The stash is shared/);
});
