import assert from "node:assert/strict";
import { statusChangesSince } from "../../lib/backlog/runs/credit.ts";
import { launching, reports } from "../support/agents.ts";
import { component, test } from "../support/sandbox.ts";
import { fakeGitHub } from "../support/services/github.ts";
import { fakeGitLab } from "../support/services/gitlab.ts";
import { testServices, trackedProject } from "../support/services/providers.ts";

const CREATE = /^POST .*\/issues?$/;
const COMMENT = /^POST .*\/(comments?|notes)$/;
const LIST = /\/issues$|\/search/;
const create = ["work-item", "create", "--title", "Same"];
const comment = ["work-item", "comment", 1, "--body", "Same"];
const commentCount = async (box) => (await box.ok("work-item", "get", 1)).comments.length;

testServices(
  "a create or comment that was stored before a 502 is found, and not sent again",
  async (box, fake, { id }) => {
    await box.ok(...create);
    await box.ok(...comment);
    for (const pattern of [CREATE, COMMENT]) fake.fail(pattern, { status: 502, stored: true });
    assert.equal((await box.ok(...create)).workItem.id, id(2));
    assert.match((await box.ok(...comment)).comment.id, /-501$/);
    assert.deepEqual([fake.sent(CREATE).length, fake.sent(COMMENT).length, await commentCount(box)], [2, 2, 2]);
  },
);

testServices(
  "a create that a 502 lost is not mistaken for an earlier one like it",
  async (box, fake, { id, isJira }) => {
    await box.ok(...create);
    fake.fail(CREATE, { status: 502 });
    if (isJira) assert.match(await box.refused("tracker_unavailable", ...create), /Run the same command again/);
    assert.equal((await box.ok(...create)).workItem.id, id(2));
    assert.equal(fake.issues.length, 2);
  },
);

testServices("a write that is stored only after its timeout is found by the second try", async (box, fake) => {
  await box.item("A");
  for (
    const [pattern, command, count] of [[CREATE, create, () => fake.issues.length - 1], [
      COMMENT,
      comment,
      () => commentCount(box),
    ]]
  ) {
    const released = Promise.withResolvers();
    fake.beforeRequest = ({ method, path }) => pattern.test(`${method} ${path}`) && released.promise;
    const before = fake.sent(pattern).length;
    // On a busy machine, a read before the write may be the one that times out.
    while (fake.sent(pattern).length === before) {
      const result = await box.json(...command, { env: { ...box.env, DEV_NEXUS_HTTP_TIMEOUT_MS: "250" } });
      assert.match(`${result.code} ${result.error}`, /^tracker_unavailable .* did not answer within 250 ms/);
    }
    released.resolve();
    await box.ok(...command);
    assert.deepEqual([fake.sent(pattern).length - before, await count()], [1, 1]);
  }
  await box.ok(...comment);
  assert.equal(await commentCount(box), 2);
});

testServices("reads are tried again, and a service that stays down is reported as that", async (box, fake) => {
  await box.item("A", "--status", "ready");
  fake.fail(LIST, { status: 503, times: 2 });
  assert.equal((await box.ok("automation", "eligible-work")).eligibleWorkItemCount, 1);
  for (
    const breakIt of [() => fake.fail(LIST, { status: 200, body: "<html>Sign in", times: Infinity }), () => fake.stop()]
  ) {
    await breakIt();
    await box.refused("tracker_unavailable", "work-item", "list");
    const { status, unreadableTrackers: [{ componentId, code }] } = await box.ok("automation", "eligible-work");
    assert.notEqual(status, "idle");
    assert.deepEqual([componentId, code], ["core", "tracker_unavailable"]);
  }
  await box.item("Local", "--component", "addon", "--status", "ready");
  const { stdout, stderr } = await box.run("automation", "eligible-work");
  assert.match(stdout, /Local/);
  assert.match(stderr, /The tracker of core cannot be read: .* cannot be reached/);
});

testServices("a wrong token is an error that does not show it, never an empty backlog", async (box, fake) => {
  await box.item("A", "--status", "ready");
  fake.accounts.clear();
  for (const command of [["work-item", "list"], ["work-item", "get", 1], create]) {
    assert.doesNotMatch(await box.refused("tracker_unauthorized", ...command), /token-of-octo/);
  }
  assert.equal((await box.ok("automation", "eligible-work")).status, "blocked");
});

testServices("a wrong repository or project is named as that", async (box, fake, { isJira }) => {
  const { repository } = fake.tracking;
  const wrong = isJira
    ? { projectKey: "NOPE" }
    : { repository: repository.id ? { id: "acme/nope" } : { ...repository, name: "nope" } };
  trackedProject(box, { ...fake.tracking, ...wrong });
  await box.refused("tracker_not_found", "work-item", "list");
  if (!isJira) await box.refused("tracker_not_found", "work-item", "get", 1);
});

testServices("a rate limit is waited out with a message, and a long one is reported", async (box, fake) => {
  fake.fail(CREATE, { status: 429, headers: { "retry-after": "0" } });
  const { code, stderr } = await box.run(...create);
  assert.deepEqual([code, fake.issues.length], [0, 1]);
  assert.match(stderr, /The rate limit of .* is reached\. Waiting/);
  fake.fail(LIST, { status: 429, headers: { "retry-after": "3000" } });
  assert.match(await box.refused("tracker_unavailable", "work-item", "list"), /rate limit .* Try again after 2/);
});

testServices("a change that the service drops is reported", async (box, fake, { id, assignee, isJira }) => {
  await box.item("A", "--label", "old");
  fake.hasPushAccess = false;
  const flags = ["--label", "bug", "--status", "ready", "--assignee", assignee, ...isJira ? [] : ["--milestone", "v1"]];
  const created = await box.refused("change_dropped", ...create, ...flags);
  assert.match(
    created,
    new RegExp(
      `^${id(2)} was created, but .* the status ready \\(it is todo\\), the label "bug", the assignee "${assignee}"`,
    ),
  );
  assert.equal(/the milestone "v1"/.test(created), !isJira);
  assert.match(await box.refused("change_dropped", "work-item", "update", 1, "--clear-labels"), /the removal of "old"/);
  await box.refused("change_dropped", "work-item", "claim", 1);
  assert.equal((await box.ok("work-item", "get", 1)).workItem.claim, null);
});

testServices("a label that someone adds during a change stays", async (box, fake) => {
  await box.item("A", "--status", "ready", "--label", "old");
  fake.issues[0].labels.push("status:triage");
  fake.beforeRequest = ({ method }) => {
    if (method === "GET") return;
    fake.issues[0].labels.push("theirs");
    fake.beforeRequest = undefined;
  };
  await box.ok("work-item", "update", 1, "--label", "new", "--status", "blocked");
  assert.deepEqual(fake.issues[0].labels.sort(), ["new", "status:blocked", "status:triage", "theirs"]);
});

testServices("what a service cannot hold is refused before anything is written", async (box, fake, { isJira }) => {
  const { provider } = fake.tracking;
  assert.match(
    await box.refused("too_large", "work-item", "create", "--title", "x".repeat(257)),
    /title .* 25[56] characters/,
  );
  const longest = { github: 65_536, gitlab: 1_048_576, jira: 32_768 }[provider];
  await box.refused("too_large", ...create, "--description", "x".repeat(longest));
  assert.match(await box.refused("usage", ...create, "--label", "status:done"), /Use --status/);
  await box.refused(isJira ? "unsupported" : "unknown_milestone", ...create, "--milestone", "v9");
  const label = { github: "x".repeat(51), gitlab: "a,b", jira: "a b" }[provider];
  assert.match(
    await box.refused(provider === "github" ? "too_large" : "unsupported", ...create, "--label", label),
    /label/,
  );
  const crowd = Array.from({ length: isJira ? 2 : 11 }, (_, index) => ["--assignee", `u${index}`]).flat();
  await box.refused(provider === "gitlab" ? "unknown_assignee" : "unsupported", ...create, ...crowd);
  fake.addIssue({ title: "A" });
  await box.refused("too_large", "work-item", "comment", 1, "--body", "x".repeat(longest));
  assert.deepEqual(fake.writes, []);
});

testServices("another actor than the expected one may read, but writes nothing", async (box, fake) => {
  await box.item("A", "--status", "ready");
  const expect = (actor) => trackedProject(box, fake.tracking, { core: { publication: { actor } } });
  const { provider } = fake.tracking;
  expect({ provider, handle: "release-bot" });
  fake.requests.length = 0;
  for (const command of [create, comment, ["work-item", "update", 1, "--status", "done"], ["work-item", "claim", 1]]) {
    assert.match(
      await box.refused("actor_mismatch", ...command),
      /as octo.*, but publication\.actor expects release-bot/,
    );
  }
  assert.equal((await box.ok("automation", "eligible-work")).eligibleWorkItemCount, 1);
  expect({ provider, id: "7" });
  await box.refused("actor_mismatch", ...comment);
  assert.deepEqual(fake.writes, []);
  for (
    const actor of [{ provider, handle: fake.isCloud ? "id-octo" : "OCTO" }, {
      provider: "other",
      handle: "release-bot",
    }]
  ) {
    expect(actor);
    await box.ok(...comment);
  }
});

testServices(
  "an issue that a person closes is done, whatever label is left, and counts as a change",
  async (box, fake, { id, close }) => {
    for (const title of ["Before", "During"]) fake.addIssue({ title, labels: ["status:ready"] });
    close(fake.issues[0], new Date(Date.now() - 60_000).toISOString());
    const start = new Date(Date.now() - 30_000).toISOString();
    close(fake.issues[1], new Date().toISOString());
    await box.ok(...comment);
    assert.equal((await box.ok("automation", "eligible-work")).status, "idle");
    const changes = await box.workspace((workspace) => statusChangesSince(workspace, start));
    assert.deepEqual(changes.map(({ id, status }) => [id, status]), [[id(2), "done"]]);
    assert.equal((await box.ok("work-item", "update", 2, "--status", "ready")).workItem.status, "ready");
  },
);

testServices("every page of items and of comments is read", async (box, fake) => {
  for (let number = 1; number <= 230; number++) {
    fake.addIssue({ title: `${number}`, labels: number % 2 ? ["status:ready"] : [] });
  }
  fake.issues.at(-2).labels.push("priority:0");
  for (let number = 1; number <= 120; number++) fake.addComment(1, `${number}`);
  const { workItems } = await box.ok("work-item", "list", "--status", "ready");
  assert.deepEqual(
    workItems.map(({ title }) => Number(title)),
    Array.from({ length: 115 }, (_, index) => 2 * index + 1),
  );
  assert.equal((await box.ok("automation", "eligible-work")).components[0].workItems[0].title, "229");
  assert.equal((await box.ok("work-item", "get", 1)).comments.at(-1).body, "120");
});

testServices("10 ready issues among 5,000 cost at most 3 requests besides blocker look-ups", async (box, fake) => {
  for (let number = 1; number <= 5000; number++) {
    fake.addIssue({ title: `${number}`, labels: number % 500 ? [] : ["status:ready"] });
  }
  assert.equal((await box.ok("automation", "eligible-work")).eligibleWorkItemCount, 10);
  const lookUps = fake.sent(/\/links$|\/blocked_by$/).length;
  assert.deepEqual(
    [fake.requests.length - lookUps, lookUps],
    { github: [1, 0], gitlab: [1, 10], jira: [3, 0] }[fake.tracking.provider],
  );
});

testServices("a run takes an issue to done, and gives back what it leaves", async (box, fake) => {
  const agent =
    `dev-nexus work-item claim 1 && dev-nexus work-item claim 2 && dev-nexus work-item update 1 --status done && ${reports()}`;
  trackedProject(box, fake.tracking, launching(agent, { selector: { statuses: ["ready"] } }));
  for (const title of ["A", "B"]) await box.item(title, "--status", "ready");
  const { runs: [run] } = await box.ok("run", "--max-runs", 1);
  assert.equal(run.status, "completed");
  const { workItems } = await box.ok("work-item", "list");
  assert.deepEqual(workItems.map(({ status, claim }) => [status, claim]), [["done", null], ["ready", null]]);
}, /GitHub|Cloud/);

test("components are read at the same time", async (box) => {
  const fakes = [fakeGitHub(box), fakeGitLab(box)];
  trackedProject(box, undefined, {
    components: fakes.map((fake, index) =>
      component(["core", "addon"][index], { kind: "local", workTracking: fake.tracking })
    ),
  });
  const arrivals = fakes.map(() => Promise.withResolvers());
  for (const [index, fake] of fakes.entries()) {
    fake.addIssue({ title: "A", labels: ["status:ready"] });
    fake.beforeRequest = () => {
      arrivals[index].resolve();
      return Promise.all(arrivals.map(({ promise }) => promise));
    };
  }
  assert.equal((await box.ok("automation", "eligible-work")).eligibleWorkItemCount, 2);
  assert.deepEqual(fakes.map((fake) => fake.sent(LIST).length), [1, 1]);
});

testServices("a loop waits out a tracker that is down, but not a wrong token", async (box, fake) => {
  trackedProject(box, fake.tracking, launching(reports(), { selector: { statuses: ["ready"] } }));
  await box.item("A", "--status", "ready");
  const loop = () => box.json("automation", "coordinator-loop", "--max-runs", 1, "--interval-ms", 1);
  fake.fail(LIST, { status: 503, times: 3 });
  const { ticks } = await loop();
  assert.deepEqual(ticks.map(({ action }) => action), ["waited", "launched"]);
  fake.accounts.clear();
  assert.equal((await loop()).stoppedReason, "blocked");
}, /GitLab/);

testServices("an agent that blocks an offered issue by its label has made progress", async (box, fake) => {
  trackedProject(box, fake.tracking, launching(`touch "$HOME/started"; ${reports()}`));
  await box.item("A", "--status", "ready");
  fake.beforeRequest = () => {
    if (box.exists("user/started")) fake.issues[0].labels = ["status:blocked"];
  };
  const { run } = await box.ok("automation", "run-once");
  assert.deepEqual(run.progress.workItems.map(({ id, status }) => [id, status]), [["github-1", "blocked"]]);
}, /GitHub/);
