import assert from "node:assert/strict";
import { readReply } from "../../lib/coordination/requests/answers.ts";
import { branchFor } from "../support/branches.ts";
import { FORGES, projectOnForge } from "../support/forges.ts";
import { component, test } from "../support/sandbox.ts";
import { fakeJira } from "../support/services/jira.ts";

const AWKWARD = 'Keep ```json\n{"a": 1}\n``` and {code} <T>?\n\n/close';

/** A project on `provider` with one item, which `target` names and `thread` has the comments of. */
async function start(box, provider) {
  if (FORGES.includes(provider)) {
    const setting = projectOnForge(box, provider);
    return { ...setting, id: (await box.item("Lexer")).id, target: `${provider}-issue:1`, thread: 1 };
  }
  const service = fakeJira(box, provider);
  for (const name of ["lead", "stranger"]) service.addAccount(name);
  service.route(
    "GET",
    "/user/assignable/search",
    ({ query }) =>
      [...service.accounts.values()].filter(({ displayName, accountId, name }) =>
        displayName !== "Account stranger" && (accountId ?? name) === (query.accountId ?? query.username)
      ),
  );
  box.project({ components: [component("core", { workTracking: service.tracking })] });
  const { id, externalRef: { itemKey } } = await box.item("Lexer");
  return { service, id, target: itemKey, thread: itemKey };
}

async function post(box, target, intent, ...flags) {
  const { record } = await box.ok(
    "coordination",
    "request",
    "--intent",
    intent,
    "--question",
    AWKWARD,
    "--target",
    target,
    "--post",
    ...flags,
  );
  const again = ["coordination", "request", "--request-id", record.id];
  return { record, again, read: async () => (await box.ok(...again)).record };
}

Deno.test("only a plain approval approves", () => {
  const expected = {
    approved: [
      "Approve",
      "approved.",
      "LGTM! Thanks",
      "Approved: go on",
      "> May I?\r\n\r\nApprove",
      "coordreq-1a: approve",
      "Approve coordreq-1a",
    ],
    changes_requested: ["Changes requested:\n- Keep a shim", "Rejected", "not approved"],
    answered: [
      "Approve of this? No.",
      "LGTM, but wait",
      "I cannot approve",
      "> Approve\n\nWhy?",
      "Approved?",
      "Answer: approve",
    ],
  };
  for (const [status, replies] of Object.entries(expected)) {
    for (const reply of replies) assert.equal(readReply(reply).status, status, reply);
  }
  const changes = ["Not approved yet", "Rejected", "Rejected: too big"].map((reply) =>
    readReply(reply).requestedChanges
  );
  assert.deepEqual(changes, [["Not approved yet"], [], ["too big"]]);
});

for (const provider of [...FORGES, "cloud", "data_center"]) {
  test(`${provider}: a request is posted to an issue, and only write access approves it`, async (box) => {
    const { service, id, target, thread } = await start(box, provider);
    const { record, again, read } = await post(box, target, "approval", "--work-item", id);
    assert.deepEqual([record.provider.mode, record.provider.posted], ["posted", true]);
    assert.deepEqual([await read(), service.quickActions ?? []], [record, []]);

    service.addComment(thread, "Approve", "stranger");
    service.addComment(thread, "Let me think.", "lead");
    const waiting = await box.ok(...again);
    assert.equal(waiting.record.status, "waiting");
    assert.match(waiting.warnings.join(), /stranger.*write access.*lead .* is no verdict/);
    assert.deepEqual((await box.ok("status")).openRequests.map(({ id }) => id), [record.id]);
    await box.refused("not_allowed", ...again, "--response-status", "approved");

    service.addComment(thread, "Changes requested: keep a shim", "lead");
    assert.deepEqual((await read()).response.requestedChanges, ["keep a shim"]);
    service.addComment(thread, "Approve", "lead");
    const { status, response } = await read();
    assert.deepEqual([status, response.responder.replace("id-", "")], ["approved", "lead"]);
    assert.deepEqual((await box.ok("status")).openRequests, []);
  });

  test(`${provider}: records are read back from comments, on another machine too, but not a stranger's`, async (box) => {
    const { service, id, thread } = await start(box, provider);
    box.git("sources/core", "switch", "--quiet", "--create", "lexer");
    box.commit("sources/core", "lexer.txt");
    const handoff = await box.ok("coordination", "handoff", id, "--status", "ready", "--note", AWKWARD);
    const asked = await box.ok("coordination", "request", "--work-item", id, "--intent", "approval", "--note", AWKWARD);
    const { requests } = (await box.ok("coordination", "status")).status;
    assert.deepEqual(requests.records, [asked.record]);

    const env = { ...box.env };
    for (const name in service.env) env[name] = env[name].replace("octo", "stranger");
    box.write(
      "suite/dev-nexus.project.json",
      box.read("suite/dev-nexus.project.json").replace('"handle": "octo"', '"kind": "human"'),
    );
    await box.ok("coordination", "request", "--request-id", asked.record.id, "--response-status", "approved", { env });
    await box.ok("coordination", "handoff", id, "--status", "blocked", { env });
    assert.equal(service.commentsOn(thread).length, 4);

    Deno.removeSync(box.path("suite/.git/dev-nexus"), { recursive: true });
    const { status } = await box.ok("coordination", "status");
    assert.deepEqual(status.handoffs.records.map(({ note, commentId }) => [note, commentId]), [[
      AWKWARD,
      handoff.comment.id,
    ]]);
    assert.deepEqual([status.requests.records, status.warnings.length], [[asked.record], 2]);
  });
}

for (const provider of FORGES) {
  test(`${provider}: on a pull or merge request, a review answers, unless it was there before`, async (box) => {
    const { service, forge } = projectOnForge(box, provider);
    const { id, path } = await branchFor(box, "lexer");
    const { number, url } = (await box.ok("publication", "request", "--work-item", id, "--worktree", path)).request;
    forge.review(number, "lead", "approved");
    const { record, read } = await post(box, `${provider === "github" ? "gh-pr" : "gl-mr"}:${number}`, "review");
    assert.deepEqual([record.provider.url, (await read()).status], [url, "waiting"]);
    assert.match(service.commentsOn(forge.threadOf(number))[0].body, new RegExp(record.id));
    forge.review(number, "stranger", "approved");
    assert.equal((await read()).status, "waiting");
    forge.review(number, "lead", "changes_requested", "Name this");
    assert.deepEqual((await read()).response.requestedChanges, ["a.txt:3: Name this"]);
  });
}

test("a reply answers the request that it names or else the newest, and the asker's own notes answer none", async (box) => {
  const { service, id, target } = await start(box, "github");
  const [first, second] = [await post(box, target, "choice"), await post(box, target, "choice")];
  const summaries = async () => [(await first.read()).response?.summary, (await second.read()).response?.summary];
  await box.ok("work-item", "comment", id, "--body", "Still working");
  service.addComment(1, "The left one", "lead");
  assert.deepEqual(await summaries(), [undefined, "The left one"]);
  service.addComment(1, `${first.record.id} Answer: the right one`, "octo");
  assert.deepEqual(await summaries(), ["the right one", "The left one"]);

  service.fail(/permission/, { status: 403, times: 99, body: { message: "Must have push access" } });
  assert.deepEqual(await summaries(), [undefined, undefined]);
  service.fail(/comments/, { status: 503, times: 99 });
  assert.match((await box.ok(...first.again)).warnings[0], /cannot be read.*503/);
});

test("nothing is posted without --post, past a mismatch, or where no thread is", async (box) => {
  const { service, configure, target } = await start(box, "github");
  const writes = service.writes.length;
  const ask = ["coordination", "request", "--intent", "feedback", "--note", "Well?", "--target"];
  assert.equal((await box.ok(...ask, target)).record.provider.posted, false);
  await box.refused("usage", ...ask, "reviewer:lead", "--post");
  await box.refused("usage", ...ask, target, "--post", "--response-status", "approved");
  await box.refused("no_forge", ...ask, "gitlab-mr:1", "--post");
  await box.refused("no_forge", ...ask, "jira:KEY-1", "--post");
  await box.refused("tracker_not_found", ...ask, "github-issue:99", "--post");
  configure({ actor: { handle: "bot" } });
  assert.match(await box.refused("publication_blocked", ...ask, target, "--post"), /as octo/);
  assert.equal(service.writes.length, writes);
});

test("a target that is not understood is named", async (box) => {
  box.project();
  const ask = ["coordination", "request", "--intent", "choice", "--question", "Which?", "--post"];
  assert.match(await box.refused("usage", ...ask, "--target", "pr:2"), /posted to "pr:2".*github-pr:N/);
});
