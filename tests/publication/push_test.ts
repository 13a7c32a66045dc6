import assert from "node:assert/strict";
import { gitEnvironment } from "../../lib/publication/identity/git-identity.ts";
import { bareRemote, branchFor } from "../support/branches.ts";
import { projectOnForge } from "../support/forges.ts";
import { component, test, until } from "../support/sandbox.ts";
import { fakeGitHub } from "../support/services/github.ts";
import { serveRepository } from "../support/services/gitlab-git.ts";

const CORE = "sources/core";

function start(box, publication) {
  box.project();
  const remote = bareRemote(box);
  const configure = (publication) => box.configure({ components: [component("core")], automation: { publication } });
  configure(publication);
  const refs = () => box.git(remote, "for-each-ref", "--format=%(refname:short) %(objectname)").split("\n");
  return { remote, configure, refs };
}

async function prepared(box) {
  const { id } = await box.item("Lexer");
  const { worktree } = await box.ok("worktree", "prepare", "--work-item", id);
  return { id, ...worktree, head: box.commit(worktree.worktreePath, "lexer.txt") };
}

const push = (box, ...flags) => box.json("publication", "push", ...flags);

test("review_handoff pushes the item's branch and no tag, and records the decision", async (box) => {
  const { refs } = start(box, { push: true });
  const [main] = refs();
  const { id, worktreePath, branchName, head } = await prepared(box);
  box.git(worktreePath, "tag", "--message", "Private", "private");
  box.git(CORE, "config", "push.followTags", "true");
  box.git(CORE, "remote", "set-url", "origin", "../../remote.git");
  const { pushed, decision, exitCode } = await push(box, "--work-item", id);
  assert.deepEqual([pushed, exitCode, decision.type, decision.remote, decision.targetBranch], [
    true,
    0,
    "review_handoff",
    "origin",
    "main",
  ]);
  assert.deepEqual(refs(), [`${branchName} ${head}`, main]);
  assert.deepEqual(box.readJson(`${worktreePath}/.dev-nexus/execution.json`).publicationDecision, decision);
  const inWorktree = { cwd: worktreePath };
  assert.deepEqual((await box.ok("publication", "status", inWorktree)).branches[0].decision, decision);
  assert.equal((await box.ok("coordination", "status", inWorktree)).status.git.pushed, true);

  box.commit(CORE, "unreviewed.txt");
  const refused = await push(box);
  assert.deepEqual([refused.exitCode, refused.decision.type, refs()[1]], [3, "blocked", main]);
  assert.match(refused.decision.reason, /main changes only through a review/);
});

test("a push never forces, whatever Git's config or the branch's name says", async (box) => {
  const { refs } = start(box, { push: true });
  const { path } = await branchFor(box, "+lexer");
  assert.equal((await push(box, "--worktree", path)).pushed, true);
  const before = refs();
  assert.match(before[0], /^\+lexer /);
  box.git(CORE, "config", "remote.origin.push", "+refs/heads/*:refs/heads/*");
  box.git(path, "commit", "--quiet", "--amend", "--message", "Rewritten");
  const { exitCode, decision } = await push(box, "--worktree", path);
  assert.deepEqual([exitCode, decision.type, refs()], [3, "blocked", before]);
  assert.match(decision.reason, /never forces/);
});

test("direct_integration pushes the target once the work is merged, and reports a remote's refusal", async (box) => {
  const { refs, remote } = start(box, { strategy: "direct_integration", push: true });
  const { id, branchName, head } = await prepared(box);
  assert.match((await push(box, "--work-item", id)).decision.reason, /is not merged into main/);
  box.git(CORE, "merge", "--quiet", branchName);
  const hook = box.write(`${remote}/hooks/pre-receive`, "#!/bin/sh\necho main is protected >&2\nexit 1\n", 0o755);
  assert.match((await push(box)).decision.reason, /main is protected/);
  Deno.removeSync(hook);
  assert.equal((await push(box, "--work-item", id)).decision.type, "direct_integration");
  assert.deepEqual(refs(), [`main ${head}`]);
  await box.refused("not_allowed", "publication", "request", "--work-item", id);
});

test("nothing is pushed under local_only, without push, or past a mismatch", async (box) => {
  const { refs, configure, remote } = start(box, {});
  const before = refs();
  const { id } = await prepared(box);
  const github = fakeGitHub(box);
  const authProfiles = [{ id: "bot", provider: "github", account: "bot", host: github.apiUrl }];
  box.write("user/.dev-nexus/dev-nexus.home.json", JSON.stringify({ version: 1, authProfiles }));
  const elsewhere = {
    GIT_CONFIG_COUNT: "1",
    GIT_CONFIG_KEY_0: "remote.origin.pushurl",
    GIT_CONFIG_VALUE_0: box.path("other.git"),
  };
  const cases = [
    [{ strategy: "local_only", push: true }, "local_only", /local_only/],
    [{}, "local_only", /push is off/],
    [{ push: true, pushUrl: "/somewhere/else" }, "blocked", new RegExp(`pushes to ${remote}`)],
    [{ push: true, pushUrl: remote, commandEnvironment: elsewhere }, "blocked", /pushes to .*other.git/],
    [{ push: true, actor: { provider: "github", handle: "bot" } }, "blocked", /as octo, but core expects bot/],
  ];
  for (const [policy, type, reason] of cases) {
    configure(policy);
    const { pushed, decision, exitCode } = await push(box, "--work-item", id);
    assert.deepEqual([pushed, decision.type, exitCode], [false, type, type === "blocked" ? 3 : 0]);
    assert.match(decision.reason, reason);
  }
  assert.deepEqual([refs(), github.writes], [before, []]);
});

test("Git gets commandEnvironment with its paths expanded, and no token that would outrank its login", async (box) => {
  start(box, { push: true, commandEnvironment: { GH_CONFIG_DIR: "home:.config/gh-bot" } });
  const { id } = await prepared(box);
  box.write(
    `${CORE}/.git/hooks/pre-push`,
    `#!/bin/sh\necho "$GH_CONFIG_DIR [$GH_TOKEN]" > ${box.path("seen")}\n`,
    0o755,
  );
  await box.ok("publication", "push", "--work-item", id, { env: { ...box.env, GH_TOKEN: "the human's" } });
  assert.equal(box.read("seen"), `${box.path("user/.config/gh-bot")} []\n`);
});

test("over HTTP, Git signs in as the verified actor and never as the machine's user", async (box) => {
  start(box, { push: true, actor: { provider: "github", handle: "bot" } });
  const github = fakeGitHub(box);
  box.env.BOT_KEY = github.addAccount("bot");
  const profile = {
    id: "bot",
    provider: "github",
    kind: "automation",
    account: "bot",
    host: github.apiUrl,
    tokenVariable: "BOT_KEY",
  };
  box.write("user/.dev-nexus/dev-nexus.home.json", JSON.stringify({ version: 1, authProfiles: [profile] }));
  box.git(CORE, "remote", "set-url", "origin", `${github.origin}/acme/api.git`);
  box.git(CORE, "config", "credential.helper", `!printf 'username=octo\\npassword=${github.token}\\n' #`);
  const { id } = await prepared(box);
  github.fail(/api\.git/, { status: 401, times: 99, headers: { "www-authenticate": 'Basic realm="git"' } });

  const result = await push(box, "--work-item", id);
  const logins = github.sent(/api\.git/).map(({ headers }) => atob(headers.authorization.replace("Basic ", "")));
  assert.deepEqual(logins, [`x-access-token:${box.env.BOT_KEY}`]);
  assert.equal(result.decision.type, "blocked");
  assert(!JSON.stringify(result).includes(box.env.BOT_KEY));
});

test("with an actor, a GitLab remote without .git is pushed to and fetched from, and no redirect is followed", async (box) => {
  const { service: gitlab, remote, tipOf } = projectOnForge(box, "gitlab");
  box.env.GITLAB_HOST = gitlab.origin;
  serveRepository(box, gitlab, remote);
  const url = `${gitlab.origin}/${gitlab.project.path}`;
  const { path } = await branchFor(box, "lexer");
  box.git(CORE, "config", `url.${gitlab.origin}/.insteadOf`, "lab:");
  for (const [index, spelling] of [url, `lab:${gitlab.project.path}/`].entries()) {
    box.git(CORE, "remote", "set-url", "origin", spelling);
    const head = box.commit(path, `${index}.txt`);
    const { decision } = await push(box, "--worktree", path);
    assert.deepEqual([tipOf("lexer"), box.git(CORE, "rev-parse", "origin/lexer")], [head, head], decision.reason);
  }
  const env = await box.workspace((workspace) => {
    const { primary } = workspace.project;
    return gitEnvironment(workspace, primary, primary, url);
  });
  const fetched = await box.start(["git", "fetch", "origin"], { cwd: path, env: { ...box.env, ...env } }).ended;
  assert.equal(fetched.code, 0, fetched.stderr);

  box.git(CORE, "remote", "set-url", "origin", url);
  box.git(CORE, "remote", "set-url", "--push", "origin", `${url}.git`);
  assert.equal((await push(box, "--worktree", path)).pushed, true);
  gitlab.project.formerPath = "acme/old";
  box.git(CORE, "remote", "set-url", "--push", "origin", `${gitlab.origin}/acme/old`);
  assert.match((await push(box, "--worktree", path)).decision.reason, /301.*has moved.*git remote set-url origin/s);
});

test("a push that is stopped ends, and sends nothing", async (box) => {
  const { refs } = start(box, { push: true });
  const { id } = await prepared(box);
  const before = refs();
  const hook = `#!/bin/sh\ntouch ${box.path("pushing")}\nwhile [ -e "$0" ]; do sleep 0.05; done\n`;
  box.write(`${CORE}/.git/hooks/pre-push`, hook, 0o755);
  const stop = new AbortController();
  const pushing = box.refused("interrupted", "publication", "push", "--work-item", id, { signal: stop.signal });
  await until(() => box.exists("pushing"));
  stop.abort();
  await pushing;
  Deno.removeSync(box.path(CORE, ".git/hooks/pre-push"));
  await box.refused("interrupted", "publication", "push", "--work-item", id, { signal: stop.signal });
  assert.deepEqual(refs(), before);
});
