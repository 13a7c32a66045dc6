import assert from "node:assert/strict";
import { withoutClosingInCode } from "../../lib/publication/pull-body.ts";
import { statusOf } from "../support/branches.ts";
import { FORGES } from "../support/forges.ts";
import { NEWEST, openRequest } from "../support/requests.ts";
import { test } from "../support/sandbox.ts";

test("a confidential issue's title reaches no merge request, branch or commit", async (box) => {
  const { service, forge, id, path, branch, prepare, request } = await openRequest(box, "gitlab", {}, { opens: false });
  const title = service.issues[0].title = "Log in (as anyone)";
  service.issues[0].confidential = true;
  assert.match(box.read((await prepare()).setup.context.briefingPath), /is confidential/);
  box.commit(path, "b.txt");
  box.git(path, "switch", "--quiet", "--create", "fix/log-in-as-anyone");
  assert.match((await request()).error, /would publish its title/);
  box.git(path, "switch", "--quiet", branch);

  await box.ok("coordination", "handoff", id, "--status", "ready", "--verification", `Tried: ${title}`);
  await request("--body", `Stops "${title.toLowerCase()}".`);
  assert.equal(forge.pulls[0].title, "Changes for gitlab-1");
  await request("--title", `Fix: ${title}`);
  await box.ok("worktree", "merge", id, "--squash");
  const published = [forge.pulls[0].title, forge.pulls[0].body, branch, box.git("sources/core", "log", "main")].join();
  assert.doesNotMatch(published, /anyone/);
  assert.match(published, /Closes #1[^]*Changes for gitlab-1/);
});

test("GitLab closes no issue that a merge request only quotes", async (box) => {
  const { service, forge, id, path, request } = await openRequest(box, "gitlab", {}, { opens: false });
  for (const title of ["Two", "Three", "Four", "Five"]) service.addIssue({ title });
  box.git(path, "commit", "--quiet", "--amend", "--message", "Revert what Fixes #2");
  await request("--body", "It printed:\n\n~~~\nresolved: issue #3\n~~~\n\nCloses #4");
  forge.pulls[0].body += "\n\n```\nFixes #5\n```";
  forge.squashMerge(NEWEST);
  assert.deepEqual(service.issues.map(({ state }) => state), ["closed", "opened", "opened", "closed", "closed"]);
  assert.equal(await statusOf(box, id), "done");
  for (const reference of ["a/b#7", "https://example.invalid/a/-/issues/7", "issues #7, #8", "GL-7", "[issue:7]"]) {
    assert.equal(withoutClosingInCode(`\`Implements ${reference}\``), `\`Implements → ${reference}\``);
  }
  assert.equal(withoutClosingInCode("```\nFix the lexer, see #7\n```"), "```\nFix the lexer, see #7\n```");
});

for (const provider of FORGES) {
  test(`${provider}: a draft is marked ready, and its issue stays open if reopened before the next run`, async (box) => {
    const { service, forge, branch, look, prepare, request } = await openRequest(box, provider, {}, { opens: false });
    assert.equal((await request("--draft", "--ready")).code, "usage");
    assert.equal((await request("--draft")).request.draft, true);
    assert.equal((await request()).request.draft, true);
    assert.deepEqual([(await request("--ready")).request.draft, forge.pulls[0].title], [false, "Write the lexer"]);

    forge.squashMerge(NEWEST);
    const state = provider === "github" ? "open" : "opened";
    Object.assign(service.issues[0], { state, state_reason: "reopened", reopenedAt: new Date().toISOString() });
    assert.deepEqual([await look(), (await prepare()).worktree.branchName], ["todo", `${branch}-2`]);
  });
}
