import assert from "node:assert/strict";
import { listWorkItems } from "../../lib/backlog/work-items.ts";
import { connect } from "../../lib/trackers/service/connect.ts";
import { detailOf, rateLimitWait } from "../../lib/trackers/service/replies.ts";
import { test } from "../support/sandbox.ts";
import { withContracts } from "../support/services/contracts.ts";
import { fakeGitHub } from "../support/services/github.ts";
import { fakeGitLab } from "../support/services/gitlab.ts";
import { testServices } from "../support/services/providers.ts";
import { settings } from "../support/settings.ts";

const testGitHub = (name, body) => testServices(name, body, /GitHub/);

Deno.test("each service's way to refuse too many requests gives its wait", () => {
  const now = new Date("2027-01-01T00:00:00Z");
  const reset = String(now.getTime() / 1000 + 30);
  const wait = (status, headers = {}, body?) => rateLimitWait({ status, headers: new Headers(headers), body }, now);
  assert.equal(wait(403, { "retry-after": "7", "x-ratelimit-remaining": "0", "x-ratelimit-reset": reset }), 7000);
  assert.equal(wait(403, { "x-ratelimit-remaining": "0", "x-ratelimit-reset": reset }), 30_000);
  const plenty = { "x-ratelimit-remaining": "4000", "x-ratelimit-reset": reset };
  assert.equal(wait(403, plenty, { message: "You have exceeded a secondary rate limit" }), 60_000);
  assert.equal(wait(403, plenty, { message: "Resource not accessible" }), undefined);
  assert.equal(wait(200, { "x-ratelimit-remaining": "0" }, []), undefined);
  assert.equal(wait(200, {}, { errors: [{ type: "RATE_LIMITED" }] }), 60_000);
  assert.equal(wait(429, { "ratelimit-reset": reset }), 30_000);
  assert.equal(wait(429, { "x-ratelimit-reset": "2027-01-01T00:00:20Z" }), 20_000);
  assert.equal(wait(429, { "retry-after": "Fri, 01 Jan 2027 00:00:10 GMT" }), 10_000);
  assert.equal(wait(429), 60_000);
});

Deno.test("each service's way to word an error is read", () => {
  assert.equal(
    detailOf({ message: "Validation Failed", errors: [{ field: "title", code: "missing" }] }),
    "Validation Failed; title: missing",
  );
  assert.equal(detailOf({ message: { title: ["is too long"] } }), "title: is too long");
  assert.equal(detailOf({ message: ["Another one exists"] }), "Another one exists");
  assert.equal(detailOf({ errorMessages: ["No"], errors: { summary: "Needed" } }), "No; summary: Needed");
});

testGitHub(
  "an idle poll is answered with 304, from ETags that outlive the command and hold no token",
  async (box, github) => {
    await box.item("A", "--status", "ready");
    const count = async () => (await box.ok("automation", "eligible-work")).eligibleWorkItemCount;
    await count();
    for (const days of [0, 7, 14]) {
      box.now = new Date(Date.now() + days * 86_400_000);
      github.requests.length = 0;
      assert.equal(await count(), 1);
      assert.deepEqual(github.requests.map(({ status }) => status), [304]);
    }
    const kept = await box.workspace(({ store }) => settings.list(store, "etag:"));
    assert.equal(kept.length, 2);
    assert(!JSON.stringify(kept).includes(github.token));
    github.addIssue({ title: "B", labels: ["status:ready"] });
    assert.equal(await count(), 2);
  },
);

testGitHub("an unchanged full page does not hide a new one after it", async (box, github) => {
  await box.item("First");
  for (let count = 1; count < 100; count++) github.addIssue({ title: "More" });
  assert.equal((await box.ok("work-item", "list")).workItems.length, 100);
  github.addIssue({ title: "New" });
  assert.equal((await box.ok("work-item", "list")).workItems.at(-1).title, "New");
});

testGitHub("reading makes no store", async (box) => {
  await box.ok("work-item", "list");
  assert(!box.exists("suite/.dev-nexus/state.db"));
});

testGitHub("neither a redirect nor a link takes the token to another server", async (box, github) => {
  const other = fakeGitLab(box);
  github.fail(/issues$/, { status: 302, headers: { location: `${other.origin}/x` } });
  await box.refused("tracker_moved", "work-item", "list");
  github.fail(/issues$/, { status: 200, body: [], headers: { link: `<${other.origin}/x>; rel="next"` } });
  assert.match(await box.refused("tracker_moved", "work-item", "list"), /gets no token/);
  assert.deepEqual(other.requests, []);
});

testGitHub("a write that meets a 301 fails, rather than becoming a read", async (box, github) => {
  github.fail(/^POST/, { status: 301, headers: { location: `${github.apiUrl}/repos/acme/api/issues` } });
  await box.refused("tracker_moved", "work-item", "create", "--title", "A");
  assert.equal(github.requests.length, 1);
});

testGitHub("a token stays out of messages, even if the service repeats it or it is malformed", async (box, github) => {
  const long = box.env.GH_ENTERPRISE_TOKEN = github.addAccount("app", `ghs_1_${"a.b-c".repeat(150)}`);
  github.fail(/./, { status: 403, body: { message: `Not for ${long}` } });
  assert.match(await box.refused("tracker_forbidden", "work-item", "list"), /Not for \[token\]\. /);
  box.env.GH_ENTERPRISE_TOKEN = "secret\nmore";
  assert.doesNotMatch(await box.refused("no_credentials", "work-item", "list"), /secret/);
});

testGitHub("a stop ends a wait for the rate limit", async (box, github) => {
  const stop = new AbortController();
  github.fail(/./, { status: 403, times: Infinity, body: { message: "secondary rate limit" } });
  const warnings = [];
  const warn = (message) => warnings.push(message) && stop.abort();
  await assert.rejects(box.workspace((workspace) => listWorkItems(workspace, {}), { signal: stop.signal, warn }), {
    code: "tracker_unavailable",
  });
  assert.match(warnings.join(), /Waiting 1 min\.$/);
});

test("a token that is replaced during a long run is fetched again", async (box) => {
  const gitlab = fakeGitLab(box);
  const client = await connect({ host: box.host() }, gitlab.tracking);
  gitlab.accounts.clear();
  box.env.GITLAB_TOKEN = gitlab.addAccount("next");
  assert.equal((await client.actor()).handle, "next");
});

test("a fake notices a route that it lacks, and bad GraphQL", async (box) => {
  const github = fakeGitHub(box);
  const client = await connect({ host: box.host() }, github.tracking);
  await client.find("/nowhere");
  await assert.rejects(client.octokit.graphql("query { viewer { nickname } }"));
  assertProblems(github, [/no such route/, /nickname/]);
});

withContracts(test)("the fakes check every request and reply against the vendor's contract", async (box) => {
  const github = fakeGitHub(box);
  const client = await connect({ host: box.host() }, github.tracking);
  await client.write("POST", "/repos/acme/api/issues?colour=red", { titel: "A" });
  assertProblems(github, [/unknown query name colour/, /request: .*title/, /unknown key titel/, /reply: .*title/]);
});

function assertProblems(fake, expected) {
  const problems = fake.problems.splice(0);
  assert.equal(problems.length, expected.length);
  for (const [index, pattern] of expected.entries()) assert.match(problems[index], pattern);
}

testGitHub("a reply that is kept for its ETag holds no clone token", async (box, fake) => {
  const pulls = [{ head: { repo: { name: "api", temp_clone_token: "clone-secret" } } }];
  fake.route("GET", "/repos/{owner}/{repo}/pulls", () => pulls, { beyondContract: true });
  await box.workspace(async (workspace) => {
    const client = await connect(workspace, fake.tracking);
    await client.get("/repos/acme/api/pulls");
    assert.deepEqual(await client.get("/repos/acme/api/pulls"), [{ head: { repo: { name: "api" } } }]);
    assert.equal(fake.requests.at(-1).status, 304);
    assert.doesNotMatch(JSON.stringify(await settings.list(workspace.store, "")), /clone-secret/);
  });
});

testServices("a text that holds the token is not sent", async (box, fake) => {
  await box.item("A");
  const token = Object.entries(fake.env).find(([name]) => name.endsWith("TOKEN"))[1];
  const [text, writes] = [`It failed with TOKEN=${token} set`, fake.writes.length];
  for (const args of [["comment", 1, "--body"], ["update", 1, "--description"], ["create", "--title"]]) {
    assert(!(await box.refused("secret_in_text", "work-item", ...args, text)).includes(token));
  }
  assert.equal(fake.writes.length, writes);
});
