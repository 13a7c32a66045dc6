import assert from "node:assert/strict";
import { component, test } from "../support/sandbox.ts";
import { collectGarbage, CORE, coreProject, localOnly, prepare, tipOf } from "../worktrees/helpers.ts";
import {
  commitFiles,
  filesOn,
  itemStatus,
  land,
  landMore,
  numbered,
  refusal,
  reviewProject,
  start,
  startNewWork,
  states,
  textOn,
  WORK,
} from "./scenes.ts";

test("accept fast-forwards where it can, checks once, and keeps uncommitted edits", async (box) => {
  reviewProject(box, { verification: { focusedCommands: [`echo >> ${box.path("checks")}`] } });
  for (const name of "abc") await land(box, { [name]: `${name}\n` });
  const tip = tipOf(box, WORK);
  box.write(`${CORE}/README.md`, "edited\n");
  box.write(`${CORE}/b`, "mine\n");
  const blocked = await refusal(box, "accept", "--all");
  assert.deepEqual([blocked.reason, blocked.files], ["local_edits", ["b"]]);
  Deno.removeSync(box.path(CORE, "b"));

  await box.ok("review", "accept", "local-1");
  assert.equal(tipOf(box, "main"), tipOf(box, `${tip}~2`));
  box.write("checks", "");
  const { status, changes } = await box.ok("review", "accept", box.root, "--all");
  assert.deepEqual([status, changes.map(({ state }) => state)], ["accepted", ["accepted", "accepted"]]);
  assert.deepEqual([tipOf(box, "main"), tipOf(box, WORK), box.read("checks")], [tip, tip, "\n"]);
  assert.equal(box.read(`${CORE}/README.md`), "edited\n");
  assert.match((await box.ok("review", "accept", "local-1")).summary, /accepted already/);
  assert.equal((await refusal(box, "reject", "local-1")).reason, "wrong_state");

  box.git(CORE, "reset", "--quiet", "--hard", "HEAD~");
  await startNewWork(box);
  assert.deepEqual([(await states(box))["local-3"], filesOn(box, WORK)], ["pending", ["a", "b", "c"]]);
});

test("accept replays commits with their authors and messages, and signs as Git does", async (box) => {
  reviewProject(box);
  const second = await start(box, { b: "b\n" });
  box.git(second.folder, "commit", "--amend", "--author", "Other <other@example.invalid>", "-m", "Bé\n\nWhy.");
  commitFiles(box, second.folder, { list: numbered({ 3: "three" }) }, "Second");
  await land(box, { a: "a\n" });
  await box.ok("worktree", "merge", second.id);
  const signer = "cat >/dev/null; printf '\\n[GNUPG:] SIG_CREATED \\n' >&2; echo '-----BEGIN PGP SIGNATURE-----'";
  box.git(CORE, "config", "gpg.program", box.write("signer", `#!/bin/sh\n${signer}\n`, 0o755));
  box.git(CORE, "config", "commit.gpgSign", "true");
  const [before, tree] = [tipOf(box, WORK), tipOf(box, `${WORK}^{tree}`)];
  await box.ok("review", "accept", second.id);
  assert.equal(box.git(CORE, "log", "-2", "--format=%an %B"), "Test Second\n\nOther Bé\n\nWhy.");
  assert.match(box.git(CORE, "cat-file", "commit", "main"), /^gpgsig /m);
  assert.deepEqual([filesOn(box, "main"), tipOf(box, `${WORK}^{tree}`)], [["b"], tree]);
  assert.deepEqual([tipOf(box, `${WORK}^1`), tipOf(box, `${WORK}^2`)], [before, tipOf(box, "main")]);

  commitFiles(box, CORE, { b: "corrected\n" });
  assert.deepEqual([await startNewWork(box), textOn(box, WORK, "b")], [[], "corrected\n"]);
  await box.ok("review", "accept", "--all");
  assert.deepEqual([filesOn(box, "main"), tipOf(box, WORK)], [["a", "b"], tipOf(box, "main")]);
});

test("a rejected change never comes back, and restore undoes the rejection", async (box) => {
  reviewProject(box);
  const bad = await land(box, { bad: "bad\n" });
  const waiting = await box.item("Waits", "--status", "ready", "--blocked-by", bad);
  const [onTop, rebased] = [await start(box, { top: "t\n" }), await start(box, { moved: "m\n" })];
  box.commit(CORE, "mine");
  box.git(rebased.folder, "rebase", "--quiet", "main");
  const { status } = await box.ok("review", "reject", bad, "--message", "Not this way");
  assert.deepEqual([status, await itemStatus(box, bad), await itemStatus(box, waiting.id)], [
    "rejected",
    "wont_do",
    "blocked",
  ]);
  assert.match((await box.ok("work-item", "get", bad)).comments[0].body, /Not this way/);
  assert.equal((await box.json("worktree", "merge", onTop.id, "--into", "main")).reason, "rejected_work");
  assert.equal((await box.json("worktree", "merge", rebased.id)).reason, "rejected_work");
  await box.ok("worktree", "merge", onTop.id);
  assert.deepEqual(filesOn(box, WORK), ["mine", "top"]);
  assert.equal((await refusal(box, "accept", bad)).reason, "wrong_state");

  const base = tipOf(box, "main");
  box.git(CORE, "merge", "--quiet", WORK);
  assert.deepEqual([filesOn(box, "main"), (await states(box))[bad]], [["mine", "top"], "rejected"]);
  box.git(CORE, "reset", "--quiet", "--hard", base);
  await box.ok("review", "accept", "--all");
  assert.equal(box.git(CORE, "log", "--format=%s", "main", "--", "bad"), "");
  assert.doesNotMatch(box.git(CORE, "log", "--format=%s", "main"), /bad/);

  await box.ok("worktree", "remove", rebased.id, "--force");
  await box.ok("worktree", "prune", "--empty-trash");
  await startNewWork(box);
  assert.equal(tipOf(box, WORK), tipOf(box, "main"));
  collectGarbage(box);
  const restored = await box.ok("review", "restore", bad);
  assert.deepEqual([restored.changes[0].state, restored.changes[0].commits], ["pending", [tipOf(box, WORK)]]);
  assert.deepEqual([await itemStatus(box, bad), await itemStatus(box, waiting.id)], ["done", "ready"]);
  await box.ok("review", "reject", bad);
  await box.ok("review", "restore", bad);
  await box.ok("review", "accept", bad);
  assert.deepEqual([filesOn(box, "main"), (await states(box))[bad]], [["bad", "mine", "top"], "accepted"]);
});

test("a decision names the changes that it cannot be made without, and only those", async (box) => {
  reviewProject(box);
  const edits = {};
  const edit = (more) => land(box, { list: numbered(Object.assign(edits, more)) });
  const [first, apart, second] = [await edit({ 2: "a" }), await edit({ 15: "b" }), await edit({ 2: "c" })];
  const blocked = await land(box, { d: "d\n" }, "--blocked-by", second);
  const relatedTo = async (...args) => (await refusal(box, ...args)).related.map((id) => id.slice("core:".length));
  assert.deepEqual(await relatedTo("accept", second), [first]);
  assert.deepEqual(await relatedTo("reject", first), [second]);
  assert.deepEqual(await relatedTo("accept", blocked), [second]);
  assert.deepEqual(await relatedTo("reject", second), [blocked]);

  assert.equal((await box.ok("review", "reject", first, "--with-dependents")).changes.length, 3);
  assert.deepEqual([textOn(box, WORK, "list"), filesOn(box, WORK)], [numbered({ 15: "b" }), []]);
  assert.deepEqual(await relatedTo("restore", second), [first]);
  await box.ok("review", "restore", blocked, "--with-dependents");
  await box.ok("review", "accept", blocked, "--with-dependents");
  assert.deepEqual([textOn(box, "main", "list"), (await states(box))[apart]], [numbered({ 2: "c" }), "pending"]);

  const added = await land(box, { temporary: "t\n" });
  assert.deepEqual(await relatedTo("accept", await land(box, { temporary: null, e: "e\n" })), [added]);
});

test("a failed check changes nothing, shows its output and names the candidates", async (box) => {
  reviewProject(box, { verification: { focusedCommands: ["[ ! -f user ] || cat library"] } });
  const [library, user] = [await land(box, { library: "l\n" }), await land(box, { user: "u\n" })];
  for (const [verb, id, other] of [["accept", user, library], ["reject", library, user]]) {
    const { status, related, verification } = await refusal(box, verb, id);
    assert.deepEqual([status, related], ["failed", [`core:${other}`]]);
    assert.match(verification[0].output.join(), /library: No such file/);
  }
  assert.match((await box.run("review", "accept", user)).stdout, /Nothing was changed[^]*│ cat: library/);
  assert.equal(await itemStatus(box, library), "done");
});

test("revise reopens the item with feedback, and the agent's work adds to the change", async (box) => {
  reviewProject(box);
  const id = await land(box, { a: "a\n" });
  const unwanted = await land(box, { b: "b\n" });
  await box.ok("work-item", "update", unwanted, "--status", "wont_do");
  await box.refused("usage", "review", "revise", id, "--message", "More", "--line", 1);
  const { status, changes } = await box.ok("review", "revise", id, "--message", "More", "--file", "a", "--line", 1);
  assert.deepEqual([status, changes[0].state, await itemStatus(box, id)], ["revising", "revising", "ready"]);
  const [{ text, file, line }] = (await box.ok("review", "show", id)).feedback;
  assert.deepEqual([text, file, line], ["More", "a", 1]);
  assert.match((await box.ok("review", "accept", "--all")).summary, /Nothing to accept.*sent back.*wont_do/);

  await landMore(box, id, { a: "a\nmore\n" });
  const { change } = await box.ok("review", "show", id);
  assert.deepEqual([change.state, change.commits.length], ["pending", 2]);
  await box.ok("review", "accept", "--all");
  assert.deepEqual([textOn(box, "main", "a"), filesOn(box, "main")], ["a\nmore\n", ["a"]]);
});

test("decisions are refused inside a run, and bad input is named", async (box) => {
  reviewProject(box);
  const id = await land(box, { a: "a\n" });
  const env = { ...box.env, DEV_NEXUS_RUN_ID: "run-1", DEV_NEXUS_PROJECT_ROOT: box.root };
  for (const [verb, ...more] of [["accept"], ["reject"], ["restore"], ["revise", "--message", "x"]]) {
    await box.refused("inside_run", "review", verb, id, ...more, { env });
    await box.refused("unknown_change", "review", verb, "local-9", ...more);
    await box.refused("usage", "review", verb, ...more);
  }
  await box.refused("usage", "review", "accept", id, "--all");
});

test("changes in several repositories are all checked before any moves, and then land in order", async (box) => {
  box.project(localOnly({ verification: { focusedCommands: [`[ ! -f uses ] || [ ! -f ${box.path("broken")} ]`] } }));
  await land(box, { api: "a\n" }, "--component", "addon");
  await land(box, { uses: "u\n" }, "--component", "core", "--blocked-by", "addon:local-1");
  await box.refused("ambiguous_item", "review", "accept", "local-1");
  assert.deepEqual((await refusal(box, "accept", "core:local-1")).related, ["addon:local-1"]);
  box.write("broken", "");
  assert.equal((await refusal(box, "accept", "--all")).status, "failed");
  assert.deepEqual(filesOn(box, "main", "sources/addon"), []);
  Deno.removeSync(box.path("broken"));
  for (const id of ["core", "addon"]) {
    box.write(`sources/${id}/.git/hooks/post-merge`, `#!/bin/sh\necho ${id} >> ${box.path("order")}\n`, 0o755);
  }
  await box.ok("review", "accept", "core:local-1", "--with-dependents");
  assert.equal(box.read("order"), "addon\ncore\n");
});

test("a change on its own branch is accepted by merging it, or on the forge if it has a request", async (box) => {
  coreProject(box);
  const handOff = (id) => box.ok("coordination", "handoff", id, "--status", "ready");
  const [first, second] = [await start(box, { a: "a\n" }), await start(box, { b: "b\n" })];
  for (const { id } of [first, second]) await handOff(id);
  box.commit(CORE, "mine");
  await box.ok("review", "reject", first.id);
  assert.deepEqual([await itemStatus(box, first.id), (await states(box))[first.id]], ["wont_do", "rejected"]);
  await box.ok("review", "restore", first.id);
  assert.deepEqual([await itemStatus(box, first.id), (await states(box))[first.id]], ["in_progress", "pending"]);

  await box.ok("review", "revise", first.id, "--message", "More");
  assert.equal(await itemStatus(box, first.id), "ready");
  commitFiles(box, await prepare(box, "--work-item", first.id), { a2: "a\n" });
  await handOff(first.id);
  await box.ok("review", "accept", first.id);
  assert.deepEqual([filesOn(box, "main"), await itemStatus(box, first.id)], [["a", "a2", "mine"], "done"]);
  assert.equal(tipOf(box, "main^2"), tipOf(box, "HEAD", first.folder));

  const { publications } = await import("../../lib/store/work/publications.ts");
  const request = { number: 7, url: "https://example.invalid/pull/7", commit: "" };
  await box.workspace(({ store }) => publications.put(store, `core:codex/core/${second.id}`, { request }));
  const { url, remedy } = await refusal(box, "accept", second.id);
  assert.deepEqual([url, remedy], [request.url, `Merge it there: ${request.url}`]);
});

test("executor mode adds to a change that was sent back", async (box) => {
  const executor = { command: "echo more >> a && git add a && git commit -qm Add" };
  coreProject(box, { automation: { enabled: true, mode: "run_once", executor } });
  const { id } = await box.item("Work", "--status", "ready");
  await box.ok("automation", "run-once");
  await box.ok("review", "revise", id, "--message", "Once more");
  await box.ok("automation", "run-once");
  await box.ok("review", "accept", id);
  assert.deepEqual([box.read(`${CORE}/a`), await states(box)], ["more\nmore\n", { [id]: "accepted" }]);
});

test("components in one repository are decided together, also with a target that is not the work branch", async (box) => {
  coreProject(box);
  const publication = { strategy: "local_only", targetBranch: "staging" };
  const twin = component("twin", { sourceRoot: "sourcesRoot:core", publication });
  box.configure({ components: [component("core"), twin], ...localOnly() });
  await land(box, { a: "a\n" });
  for (const name of "bc") await land(box, { [name]: `${name}\n` }, "--component", "twin");
  const { changes } = await box.ok("review", "list", "--component", "twin");
  assert.deepEqual(changes.map(({ state, branch }) => [state, branch]), Array(2).fill(["pending", "staging"]));
  await box.ok("review", "reject", changes[0].id);
  await box.ok("review", "accept", "--all");
  assert.deepEqual(["main", WORK, "staging"].map((each) => filesOn(box, each)), [["a", "c"], ["a", "c"], ["c"]]);
  assert.deepEqual((await box.ok("review", "list")).changes, []);
});
