import assert from "node:assert/strict";
import { join } from "node:path";
import { component, test, until } from "../support/sandbox.ts";
import { branches, CORE, coreProject, localOnly, prepare, tipOf, topic } from "./helpers.ts";

const contextOf = (box, path) => box.readJson(join(path, ".dev-nexus/context/context.json"));
const plugin = (id, ...capabilities) => ({ id, capabilities });

test("prepare leaves a dirty source as it is, says so, and returns the same worktree for the same item", async (box) => {
  box.project();
  box.write("suite/docs/plan.md", "x");
  await box.item("Fix it", "--component", "addon", "--description", "See docs/plan.md and docs/gone.md.");
  box.git("sources/addon", "switch", "--quiet", "--create", "mine");
  box.write("sources/addon/README.md", "edited");
  const first = await box.ok("worktree", "prepare", "--work-item", "local-1");
  const { worktreePath: path, branchName, baseRef, baseCommit } = first.worktree;
  assert.deepEqual([branchName, baseRef, baseCommit], [
    "codex/addon/local-1",
    "main",
    tipOf(box, "main", "sources/addon"),
  ]);
  assert.deepEqual([first.sourceDirty, first.reused, box.git(path, "status", "--porcelain")], [true, false, ""]);
  assert.equal(box.git("sources/addon", "status", "--porcelain", "--branch"), "## mine\n M README.md");
  assert.equal(box.git("suite", "status", "--porcelain", "worktrees"), "");
  assert.deepEqual(contextOf(box, path).projectContext.referencedFiles, [box.path("suite/docs/plan.md")]);

  box.write(join(path, "draft.txt"), "mine");
  const again = await box.ok("worktree", "prepare", "--work-item", "addon:local-1");
  assert.deepEqual([again.reused, again.worktree, box.read(join(path, "draft.txt"))], [true, first.worktree, "mine"]);
  assert.equal((await box.run("worktree", "path", "local-1")).stdout, `${path}\n`);

  await box.item("Same id");
  await box.refused("ambiguous_item", "worktree", "prepare", "--work-item", "local-1");
  await box.refused("unknown_item", "worktree", "prepare", "--work-item", "local-9");
  await prepare(box, "--work-item", "local-9", "--work-item-title", "From elsewhere");
});

test("a project worktree belongs to the project's one store, and a component may be a folder of a repository", async (box) => {
  box.project({ components: [component("core", { sourceRoot: "packages/core" })] });
  box.commit("suite", "dev-nexus.project.json", box.read("suite/dev-nexus.project.json"));
  box.commit("suite", "packages/core/main.txt");
  await box.item("Seen from everywhere");
  const { scope, worktree } = await box.ok("worktree", "prepare", "--project-meta", "--topic", "Project State");
  assert.deepEqual([scope, worktree.worktreePath], [
    "project",
    box.path("suite/worktrees/suite/codex-suite-project-state"),
  ]);
  assert.equal((await box.ok("work-item", "list", { cwd: worktree.worktreePath })).workItems.length, 1);

  const automation = { setup: { commands: ["cat main.txt"] }, safety: { allowDependencyInstall: true } };
  box.configure({ components: [component("core", { sourceRoot: "packages/core" })], automation });
  const inner = await box.ok("worktree", "prepare", "--topic", "inner");
  assert.equal(inner.setup.commands[0].status, "passed");
  for (const top of [inner.worktree.worktreePath, box.root]) box.commit(top, "README.md", top);
  assert.deepEqual((await box.json("worktree", "merge", inner.worktree.name)).files, ["README.md"]);
});

test("generated names make way, explicit ones are refused, and any topic gets a name", async (box) => {
  coreProject(box);
  const branchOf = async (...flags) => (await box.ok("worktree", "prepare", ...flags)).worktree.branchName;
  box.git(CORE, "branch", "codex/core/tabs-2/old");
  assert.deepEqual([await branchOf("--topic", "Tabs"), await branchOf("--topic", "tabs")], [
    "codex/core/tabs",
    "codex/core/tabs-3",
  ]);
  assert.match(await branchOf("--topic", "日本語"), /^codex\/core\/topic-\w+$/);
  assert.equal(await branchOf("--topic", "Café; $(rm) x.lock"), "codex/core/cafe-rm-x-lock");
  await box.refused("name_taken", "worktree", "prepare", "--worktree-name", "codex-core-tabs");
  await box.refused("branch_taken", "worktree", "prepare", "--branch", "main");
  assert.match(await box.refused("branch_taken", "worktree", "prepare", "--branch", "main/x"), /is a branch main\./);
  await box.refused("unknown_ref", "worktree", "prepare", "--base-ref=--all");
  for (
    const bad of ["--branch=-x", "--branch=a..b", "--worktree-name=..", "--worktree-name=.git", "--worktree-name=a/b"]
  ) {
    await box.refused("usage", "worktree", "prepare", bad);
  }
  await box.refused("usage", "worktree", "prepare", "--detach", "main", "--branch", "x");
});

test("--branch takes a local or remote branch, --detach a commit, and the source may be bare", async (box) => {
  coreProject(box, { core: { sourceRoot: "sourcesRoot:bare.git" } });
  box.git(CORE, "branch", "local");
  box.git("sources", "clone", "--quiet", "--bare", "core", "bare.git");
  box.git(CORE, "switch", "--quiet", "--create", "theirs");
  const theirs = box.commit(CORE, "theirs.txt");
  box.git("sources/bare.git", "config", "remote.origin.fetch", "+refs/heads/*:refs/remotes/origin/*");
  box.git("sources/bare.git", "fetch", "--quiet", "origin");

  assert.equal(box.git(await prepare(box, "--branch", "local"), "branch", "--show-current"), "local");
  const tracking = await prepare(box, "--branch", "theirs");
  assert.equal(box.git(tracking, "status", "--porcelain", "--branch"), "## theirs...origin/theirs");
  const review = await prepare(box, "--detach", "origin/theirs");
  assert.deepEqual([tipOf(box, "HEAD", review), box.git(review, "branch", "--show-current")], [theirs, ""]);

  for (const path of [review, tracking, "local"]) await box.ok("worktree", "remove", path);
  assert.deepEqual(branches(box, "sources/bare.git"), ["local", "main"]);
  await box.ok("worktree", "restore", "theirs");
  assert.equal(box.git(tracking, "status", "--porcelain", "--branch"), "## theirs...origin/theirs");

  const direct = await prepare(box, "--topic", "direct");
  const landed = box.commit(direct, "direct.txt");
  await box.ok("worktree", "merge", direct);
  assert.equal(tipOf(box, "main", "sources/bare.git"), landed);

  // A sparse checkout changes where Git notes that the repository is bare.
  box.git("sources/bare.git", "worktree", "add", "--quiet", box.path("mine"), "main");
  box.git("mine", "sparse-checkout", "set", "docs");
  assert.equal((await box.ok("worktree", "merge", "theirs")).commit, tipOf(box, "main", "sources/bare.git"));
  assert.equal(box.git("mine", "status", "--porcelain"), "");
});

test("fragments and projections are filtered by component and agent, and ordered", async (box) => {
  const fragment = (kind, id, more) => ({
    kind: `worker_${kind}_fragment`,
    id,
    title: id,
    body: `Body of ${id}`,
    provenance: "test",
    ...more,
  });
  box.project({
    skills: { agentTargets: [{ agent: "claude" }] },
    plugins: [
      plugin(
        "b",
        fragment("briefing", "z"),
        fragment("briefing", "a"),
        fragment("context", "c", { targetAgents: ["claude"] }),
      ),
      plugin("a", fragment("briefing", "z"), fragment("briefing", "other", { targetComponents: ["addon"] })),
      { ...plugin("off", fragment("briefing", "off")), enabled: false },
      plugin("p", {
        kind: "dependency_projection",
        id: "d",
        source: "README.md",
        target: "../addon.md",
        sourceComponentId: "addon",
        targetAgents: ["codex"],
      }),
    ],
  });
  const codex = await topic(box, "one", "--agent", "codex");
  const { pluginFragments, dependencySupport, skills } = contextOf(box, codex);
  assert.deepEqual(pluginFragments.briefing.map(({ source, id }) => `${source.pluginId}:${id}`), ["a:z", "b:a", "b:z"]);
  assert.deepEqual([pluginFragments.context, dependencySupport.pluginDependencyProjections[0].status], [[], "linked"]);
  assert.equal(Deno.realPathSync(join(codex, "../addon.md")), box.path("sources/addon/README.md"));
  assert.match(
    box.read(join(codex, ".dev-nexus/context/briefing.md")),
    /## a\n\nBody of a\n\nSource: b:a. Provenance: test/,
  );
  assert(box.exists(join(skills.paths[0], "tdd/SKILL.md")));
  assert.equal(box.git(codex, "status", "--porcelain"), "");

  const claude = contextOf(box, await topic(box, "two", "--agent", "claude"));
  assert.deepEqual([claude.pluginFragments.context.length, claude.dependencySupport.pluginDependencyProjections], [
    1,
    [],
  ]);
});

test("a clone is the worktree's own, and a link that leads back to the source gets a warning", async (box) => {
  const using = (mode) => ({ automation: { setup: { dependencyLinks: [{ source: "deps", target: "deps", mode }] } } });
  coreProject(box, using("link"));
  box.commit(CORE, "packages/ours/index.js", "source");
  box.write(`${CORE}/deps/@scope/tool`, "tool", 0o755);
  Deno.symlinkSync("../../packages/ours", box.path(CORE, "deps/@scope/ours"));
  const linked = await box.ok("worktree", "prepare", "--topic", "linked");
  assert.match(linked.warnings[0], /deps\/@scope\/ours links back into/);
  assert.equal(box.git(linked.worktree.worktreePath, "status", "--porcelain"), "");

  box.configure({ components: [component("core")], ...using("clone") });
  const { worktree: { worktreePath: path }, setup, warnings } = await box.ok(
    "worktree",
    "prepare",
    "--topic",
    "cloned",
  );
  assert.deepEqual([setup.links[0].status, warnings, box.git(path, "status", "--porcelain")], ["cloned", [], ""]);
  assert.equal(Deno.realPathSync(join(path, "deps/@scope/ours")), join(path, "packages/ours"));
  assert.equal(Deno.statSync(join(path, "deps/@scope/tool")).mode & 0o777, 0o755);
  Deno.removeSync(join(path, "deps/@scope/tool"));
  assert.equal(box.read(`${CORE}/deps/@scope/tool`), "tool");
});

test(".worktreeinclude copies what it matches and Git ignores, and is suggested for a lone .env", async (box) => {
  coreProject(box);
  box.commit(CORE, ".gitignore", ".env*\nsecrets/\n");
  for (const name of [".env", "app/.env.local", ".env.production", "secrets/a key", "notes.txt"]) {
    box.write(`${CORE}/${name}`, name, 0o600);
  }
  assert.match((await box.ok("worktree", "prepare")).warnings[0], /put the line \.env in .*\.worktreeinclude/);

  box.write(
    `${CORE}/.worktreeinclude`,
    "\ufeff# Local settings\r\n.env*\r\n!.env.production\r\nsecrets/\r\nnotes.txt\r\n",
  );
  const { worktree: { worktreePath: path }, setup, warnings } = await box.ok(
    "worktree",
    "prepare",
    "--base-ref",
    "main~",
  );
  assert.deepEqual([setup.copiedFiles, warnings], [[".env", "app/.env.local", "secrets/a key"], []]);
  assert.deepEqual([Deno.statSync(join(path, ".env")).mode & 0o777, box.git(path, "status", "--porcelain")], [
    0o600,
    "",
  ]);
});

test("setup commands run once, with the worktree's ports, and only if installing is allowed", async (box) => {
  const setup = { commands: ['echo "$DEV_NEXUS_PORT" >> "$DEV_NEXUS_PROJECT_ROOT/ports"'] };
  coreProject(box, { automation: { setup } });
  await box.item("One");
  const refused = await box.ok("worktree", "prepare", "--topic", "cautious");
  assert.deepEqual([refused.setup.commands[0].status, box.exists("suite/ports")], ["not_run", false]);
  assert.match(refused.warnings[0], /allowDependencyInstall/);

  box.configure({ components: [component("core")], automation: { setup, safety: { allowDependencyInstall: true } } });
  await prepare(box, "--work-item", "local-1");
  const { ports } = contextOf(box, await prepare(box, "--work-item", "local-1"));
  assert.deepEqual([box.read("suite/ports"), ports.count], [`${ports.first}\n`, 10]);
  assert(Math.abs(ports.first - refused.worktree.port) >= 10);
});

test("a failure at any step leaves no branch, folder or record", async (box) => {
  coreProject(box);
  const failsWith = async (code, setup) => {
    box.configure({
      components: [component("core")],
      ...localOnly({ setup, safety: { allowDependencyInstall: true } }),
    });
    const message = await box.refused(code, "worktree", "prepare", "--topic", "doomed");
    assert.deepEqual([branches(box), box.git(CORE, "worktree", "list").split("\n").length], [["main"], 1]);
    assert.deepEqual([box.exists("suite/worktrees"), (await box.ok("worktree", "list")).worktrees], [false, []]);
    return message;
  };
  await failsWith("dependency_missing", { dependencyLinks: [{ source: "gone", target: "gone", required: true }] });
  assert.match(await failsWith("setup_failed", { commands: ["echo no registry; exit 7"] }), /code 7.*no registry/s);

  Deno.symlinkSync(box.path("tmp"), box.path(CORE, "out"));
  box.git(CORE, "add", "out");
  box.git(CORE, "commit", "--quiet", "--message", "Link out");
  await failsWith("path_outside_root", { dependencyLinks: [{ source: "README.md", target: "out/planted" }] });
  assert(!box.exists("tmp/planted"));
  box.write(`${CORE}/.git/hooks/post-checkout`, "#!/bin/sh\nexit 1\n", 0o755);
  await failsWith("git_failed", {});
});

test("Ctrl-C during setup leaves nothing either", async (box) => {
  const setup = { commands: ['touch "$DEV_NEXUS_PROJECT_ROOT/begun"; sleep 600'] };
  coreProject(box, { automation: { setup, safety: { allowDependencyInstall: true } } });
  const stop = new AbortController();
  const preparing = box.refused("interrupted", "worktree", "prepare", { signal: stop.signal });
  await until(() => box.exists("suite/begun"));
  stop.abort();
  await preparing;
  assert.deepEqual([branches(box), box.exists("suite/worktrees")], [["main"], false]);
});

test("twelve prepares at once all succeed, with names and ports of their own", async (box) => {
  coreProject(box, localOnly());
  await box.item("Wanted twice");
  const requests = [...Array(10).fill(["--topic", "same"]), ...Array(2).fill(["--work-item", "local-1"])];
  const results = await Promise.all(
    requests.map((flags) => box.spawn("worktree", "prepare", ...flags, "--json").json()),
  );
  assert.deepEqual(results.filter(({ ok }) => !ok), []);
  for (const key of ["worktreePath", "branchName", "port"]) {
    assert.equal(new Set(results.map(({ worktree }) => worktree[key])).size, 11, key);
  }
  assert.deepEqual((await box.ok("worktree", "list")).worktrees.map(({ dirty }) => dirty), Array(11).fill(false));
});

test("record adds to execution.json, and refuses a commit that does not exist", async (box) => {
  coreProject(box);
  const path = await topic(box, "noted");
  const commit = box.commit(path, "a.txt");
  await box.ok("worktree", "record", ".", "--commit", "HEAD", "--verification-command", "make", { cwd: path });
  const more = ["--verification-command", "lint", "--verification-status", "failed", "--publication-type", "blocked"];
  await box.ok("worktree", "record", "noted", "--commit", commit.slice(0, 8), ...more);
  await box.refused("unknown_ref", "worktree", "record", "noted", "--commit", "abc123");
  const { worktree, commitIds, verification, publicationDecision } = box.readJson(
    join(path, ".dev-nexus/execution.json"),
  );
  assert.deepEqual([worktree.worktreePath, commitIds, publicationDecision.type], [path, [commit], "blocked"]);
  assert.deepEqual(verification.map(({ command, status }) => `${command} ${status}`), ["make passed", "lint failed"]);
});
