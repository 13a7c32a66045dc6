import assert from "node:assert/strict";
import fc from "fast-check";
import { formatComment, parseComment } from "../../lib/coordination/comment-format.ts";
import { handoffRecord } from "../../lib/store/work/coordination-schemas.ts";
import { branchFor } from "../support/branches.ts";
import { test } from "../support/sandbox.ts";

const MINIMAL = {
  kind: "dev-nexus.coordination.handoff",
  version: 1,
  createdAt: "2030-01-01T00:00:00.000Z",
  projectId: "suite",
  componentId: "core",
  status: "ready",
};
const asComment = (record) =>
  `DevNexus coordination handoff\n\nStatus: ready\n\n\`\`\`json\n${JSON.stringify(record, null, 2)}\n\`\`\``;
const statusIn = async (box, ...flags) => (await box.ok("coordination", "status", ...flags)).status;

Deno.test("a record survives any text, for our reader and for one that splits at backticks", async () => {
  const piece = fc.constantFrom("```", "```json\n{}\n```", "\r\n", "\\", "{code}", "\u2028", "\ud800", "\0", "/close");
  const text = fc.array(fc.oneof(piece, fc.string({ unit: "binary" }))).map((pieces) => pieces.join(""));
  await fc.assert(
    fc.asyncProperty(text, text, async (note, decision) => {
      const record = handoffRecord.parse({ ...MINIMAL, note, decisions: [decision] });
      const body = formatComment(record, { Note: note, Decision: decision });
      assert.deepEqual(await parseComment(body), { record });
      assert.deepEqual(await parseComment(body.replaceAll("\n", "\r\n")), { record });
      assert.deepEqual(JSON.parse(body.split("```json")[1].split("```")[0]), record);
    }),
    { seed: 4, numRuns: 300 },
  );
});

test("handoffs are read back newest first, with the Git state, and go stale after a day", async (box) => {
  box.project();
  const { id, path, handOff } = await branchFor(box, "lexer");
  box.now = new Date("2030-01-01T00:00:00Z");
  await handOff("working", "--note", "```js\nhalf\n```");
  box.now = new Date("2030-01-02T00:00:01Z");
  box.write(`${path}/scratch.txt`, "");
  const { warnings } = await handOff("ready", "--host", "laptop", "--changed-area", "src", "--verification", "ok");
  assert.match(warnings[0], /uncommitted changes/);

  const { git, handoffs: { records } } = await statusIn(box, "--work-item", id, "--worktree", path);
  assert.deepEqual(git, {
    repositoryPath: path,
    branch: "lexer",
    upstream: null,
    baseRef: "main",
    headCommit: box.git(path, "rev-parse", "HEAD"),
    dirty: true,
    ahead: 1,
    behind: 0,
    pushed: false,
  });
  assert.deepEqual(records.map(({ status, stale, note }) => [status, stale, note]), [
    ["ready", false, null],
    ["working", true, "```js\nhalf\n```"],
  ]);
  assert.deepEqual([records[0].hostId, records[0].changedAreas], ["laptop", ["src"]]);
  assert.match((await box.run("coordination", "status")).stdout, /local-1 +working +lexer +24 h \(stale\)/);
});

test("a sparse record is read, a malformed one is a warning, and foreign or quoted ones are ignored", async (box) => {
  box.project();
  const { id } = await box.item("Lexer");
  const bodies = [
    asComment({ ...MINIMAL, later: "a key of a later version" }),
    asComment({ ...MINIMAL, projectId: "other" }),
    asComment({ ...MINIMAL, componentId: "addon" }),
    asComment(MINIMAL).replace(/^/gm, "> "),
    asComment({ ...MINIMAL, headCommit: "--output=x" }),
    "DevNexus coordination handoff\n\n```json\n{\n```",
  ];
  for (const body of bodies) await box.ok("work-item", "comment", id, "--body", body);
  const { handoffs, warnings } = await statusIn(box);
  assert.deepEqual(handoffs.records.map(({ commentId }) => commentId), ["local-comment-1"]);
  assert.equal(warnings.length, 2);
  assert.match(warnings.join("\n"), /local-comment-5.*headCommit must be a commit id.*\n.*local-comment-6.*not JSON/);
});

test("the component comes from the id, the worktree, or the only store that has the id", async (box) => {
  box.project();
  await box.item("Core");
  for (const title of ["One", "Two"]) await box.item(title, "--component", "addon");
  const componentOf = async (...flags) => (await statusIn(box, ...flags)).component.id;
  assert.equal(await componentOf("--work-item", "local-2"), "addon");
  assert.equal(await componentOf("--work-item", "local-1", "--worktree", "../sources/addon"), "addon");
  assert.equal(await componentOf("--work-item", "core:local-1"), "core");
  const status = ["coordination", "status", "--work-item"];
  assert.match(await box.refused("ambiguous_item", ...status, "local-1"), /core:local-1 or addon:local-1/);
  await box.refused("unknown_item", ...status, "local-9");
  await box.refused("component_mismatch", ...status, "core:local-1", "--worktree", "../sources/addon");
  await box.refused("not_a_worktree", ...status, "core:local-1", "--worktree", "nowhere");
});

test("a request shows in both statuses until it is answered", async (box) => {
  box.project();
  const { id } = await box.item("Lexer");
  const question = "May I drop ```old```?";
  const { record } = await box.ok(
    "coordination",
    "request",
    "--work-item",
    id,
    "--intent",
    "approval",
    "--question",
    question,
  );
  assert.deepEqual((await box.ok("status")).openRequests.map((each) => [each.id, each.question]), [[
    record.id,
    question,
  ]]);
  assert.match(
    (await box.run("status")).stdout,
    new RegExp(`core:local-1 waits for approval: May I drop[^]*${record.id}`),
  );
  assert.equal((await statusIn(box)).requests.openCount, 1);
  const again = ["coordination", "request", "--request-id", record.id];
  const read = await box.ok(...again);
  assert.deepEqual([read.record, read.comment], [record, null]);

  await box.ok(...again, "--requested-change", "Keep a shim", "--responder", "lead");
  const { requests } = await statusIn(box, "--work-item", id);
  assert.deepEqual(requests.records.map(({ status, response }) => [status, response.requestedChanges]), [
    ["changes_requested", ["Keep a shim"]],
  ]);
  assert.deepEqual([requests.openCount, (await box.ok("status")).openRequests], [0, []]);
  await box.ok(...again, "--response-status", "Approved");
  assert.equal((await box.ok(...again)).record.status, "approved");
  await box.refused("usage", ...again, "--question", "Another?");
  await box.refused("unknown_request", "coordination", "request", "--request-id", "coordreq-0");
});

test("a request finds its item in the branch name, and one without an item is kept too", async (box) => {
  box.project();
  await box.item("Lexer");
  const ask = ["coordination", "request", "--intent", "choice", "--question", "Which?"];
  const loose = await box.ok(...ask);
  assert.deepEqual([loose.record.workItemId, loose.comment], [null, null]);
  assert.equal((await box.ok("status")).openRequests[0].id, loose.record.id);
  await box.ok("coordination", "request", "--request-id", loose.record.id, "--response-summary", "The first");
  assert.equal((await statusIn(box)).requests.records[0].status, "answered");

  box.git("sources/core", "switch", "--quiet", "--create", "codex/core/local-1");
  assert.equal((await box.ok(...ask, "--worktree", "../sources/core")).record.workItemId, "local-1");
  await box.ok("work-item", "update", "local-1", "--status", "wont_do");
  assert.deepEqual((await box.ok("status")).openRequests, []);
});

test("targets are told apart, and a request must say something", async (box) => {
  box.project();
  const ask = ["coordination", "request", "--intent", "review"];
  const kinds = {
    "gh-pr:7": ["github_pull_request", "7"],
    "github-issue:#7": ["github_issue", "7"],
    "gl-mr:!3": ["gitlab_merge_request", "3"],
    "gitlab-issue:3": ["gitlab_issue", "3"],
    "KEY-5": ["jira_issue", "KEY-5"],
    "jira:key-5": ["jira_issue", "KEY-5"],
    "branch:a/b": ["branch", "a/b"],
    "reviewer:lead": ["reviewer", "lead"],
    "constructor:x": ["coordination_record", "constructor:x"],
  };
  for (const [target, expected] of Object.entries(kinds)) {
    assert.deepEqual(Object.values((await box.ok(...ask, "--note", "n", "--target", target)).record.target), expected);
  }
  assert.match(await box.refused("usage", ...ask, "--note", "n", "--target", "gh-pr:../1"), /github-pr:12/);
  await box.refused("usage", ...ask);
  await box.refused("usage", "coordination", "request", "--note", "n");
});
