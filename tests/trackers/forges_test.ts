import assert from "node:assert/strict";
import { testServices, trackedProject } from "../support/services/providers.ts";

const testGitHub = (name, body) => testServices(name, body, /GitHub/);
const testGitLab = (name, body) => testServices(name, body, /GitLab/);
const update = async (box, ...args) => (await box.ok("work-item", "update", ...args)).workItem;
const titles = async (box, ...flags) =>
  (await box.ok("work-item", "list", ...flags)).workItems.map(({ title }) => title);
const eligibleCount = async (box) => (await box.ok("automation", "eligible-work")).eligibleWorkItemCount;

testServices("statuses and priorities are stored as labels and states", async (box, fake) => {
  await box.item("A", "--priority", 1, "--milestone", "3");
  const [issue] = fake.issues;
  assert.equal(issue.milestone.title, "v1");
  const stored = [];
  for (const status of ["in_progress", "wont_do", "done"]) {
    await update(box, 1, "--status", status);
    stored.push([issue.state, issue.state_reason ?? [], issue.labels].flat().join(" "));
  }
  assert.deepEqual(
    stored,
    {
      github: ["open priority:1 status:in_progress", "closed not_planned priority:1", "closed completed priority:1"],
      gitlab: ["opened priority:1 status:in_progress", "closed priority:1 status:wont_do", "closed priority:1"],
    }[fake.tracking.provider],
  );
}, /Git/);

testServices(
  "a blocker in another repository holds an item back, and cannot be changed from here",
  async (box, fake) => {
    const blocker = fake.addIssue({ title: "Elsewhere", repository: "acme/lib", project: { id: 7, path: "acme/lib" } });
    fake.addIssue({
      title: "A",
      labels: ["status:ready"],
      blockers: [blocker],
      links: [{ target: blocker, link_type: "is_blocked_by" }],
    });
    assert.deepEqual((await box.ok("work-item", "get", 2)).workItem.blockedBy, ["acme/lib#1"]);
    assert.equal(await eligibleCount(box), 0);
    await box.refused("unknown_item", "work-item", "update", "acme/lib#1", "--status", "done");
    blocker.state = "closed";
    assert.equal(await eligibleCount(box), 1);
  },
  /Git/,
);

testServices("a server without blocking links keeps blockers in labels", async (box, fake, { id }) => {
  await box.item("Blocker");
  for (const freeTier of ["refuses", "downgrades"]) {
    Object.assign(fake, { hasDependencies: false, freeTier, linkTypes: [] });
    const item = await box.item("A", "--status", "ready", "--blocked-by", 1);
    assert.deepEqual([item.blockedBy, item.labels], [[id(1)], []]);
    assert.deepEqual(fake.issues.at(-1).labels, [`blocked-by:${id(1)}`, "status:ready"]);
  }
  assert.equal(await eligibleCount(box), 0);
  await update(box, 2, "--clear-blocked-by");
  assert.equal(await eligibleCount(box), 1);
}, /Git|Cloud/);

testServices("an item is at no moment ready without its blocker", async (box, fake) => {
  await box.item("Blocker");
  const seen = new Set();
  fake.beforeRequest = () => {
    const { labels, blockers, links } = fake.issues[1] ?? {};
    if (labels) seen.add(`${labels.includes("status:blocked") ? "held" : "free"} with ${(blockers ?? links).length}`);
  };
  await box.item("A", "--status", "ready", "--blocked-by", 1);
  assert(seen.has("held with 0") && seen.has("free with 1") && !seen.has("free with 0"), [...seen].join());
});

testGitHub("pull requests, and deleted or transferred issues, are no items", async (box, github) => {
  github.addIssue({ title: "Pull", isPullRequest: true });
  github.addIssue({ title: "Deleted", isDeleted: true });
  const moved = github.addIssue({ title: "Moved" });
  github.addIssue({ title: "Duplicate", state: "closed", state_reason: "duplicate" });
  moved.movedTo = github.addIssue({ title: "Moved", number: 3, repository: "acme/lib" });
  assert.deepEqual(await titles(box), ["Duplicate"]);
  assert.deepEqual(await titles(box, "--status", "wont_do"), ["Duplicate"]);
  for (const number of [1, 2, 3]) await box.refused("unknown_item", "work-item", "update", number, "--status", "done");
  assert.match((await box.run("work-item", "get", 3)).stderr, /github-3 was transferred to .*acme\/lib\/issues\/3/);
  assert.deepEqual(github.writes, []);
  github.fail(/^POST/, { status: 410, body: { message: "Issues are disabled for this repo" } });
  assert.match(await box.refused("tracker_not_found", "work-item", "create", "--title", "A"), /Issues are disabled/);
});

testServices("a renamed repository is still read and written", async (box, fake) => {
  const isGitHub = fake.tracking.provider === "github";
  if (isGitHub) fake.formerName = "old";
  else fake.project.formerPath = "acme/old";
  trackedProject(box, { ...fake.tracking, repository: isGitHub ? { owner: "acme", name: "old" } : { id: "acme/old" } });
  await box.item("A");
  await box.ok("work-item", "comment", 1, "--body", "Here");
  await update(box, 1, "--status", "ready");
  assert.deepEqual(await titles(box, "--status", "ready"), ["A"]);
}, /Git/);

testGitHub("odd labels stay whole, and one that is already gone is no error", async (box, github) => {
  await box.item("A", "--label", "a,b", "--label", "c/d?#%", "--label", "gone");
  await box.item("B", "--label", "a", "--label", "b");
  assert.deepEqual(await titles(box, "--label", "a,b"), ["A"]);
  github.fail(/^DELETE .*gone$/, { status: 502, stored: true });
  assert.deepEqual((await update(box, 1, "--remove-label", "c/d?#%", "--remove-label", "gone")).labels, ["a,b"]);
  github.fail(/^GET .*issues$/, {
    status: 200,
    body: await (await fetch(`${github.apiUrl}/repos/acme/api/issues`, { headers: github.requests[0].headers })).json(),
  });
  assert.deepEqual(await titles(box, "--label", "a", "--label", "b"), ["B"], "a filter that the server ignores");
});

testGitHub("the status goes to a Projects board, named by ids or by its number", async (box, github) => {
  const { board } = github;
  const use = (settings) =>
    trackedProject(box, { ...github.tracking, board: { kind: "github-project-v2", ...settings } });
  use({
    projectId: board.id,
    statusFieldId: board.fieldId,
    statusOptions: { ready: "option-Todo", done: "option-Done" },
  });
  assert.deepEqual((await box.ok("project", "status", box.root)).project.workTrackingCapabilityReport.unsupported, []);
  await box.item("A", "--status", "ready");
  await box.item("B", "--status", "blocked");
  assert.deepEqual([...board.cards.values()], ["Todo", null]);
  github.fail(/graphql/, {
    status: 200,
    body: { errors: [{ type: "RATE_LIMITED" }] },
    headers: { "retry-after": "0" },
  });
  await update(box, 1, "--status", "done");
  use({ number: board.number });
  await box.ok("work-item", "update", 2, "--status", "in_progress");
  use({ id: board.id });
  await box.item("C");
  assert.deepEqual([...board.cards.values()], ["Done", "In Progress", "Todo"]);

  board.lacksScope = true;
  const { code, stderr } = await box.run("work-item", "update", 2, "--status", "done");
  assert.deepEqual([code, github.issues[1].state], [0, "closed"]);
  assert.match(stderr, /github-2 is done, but its board does not show that: .* the scope project/);
});

testGitLab("no text runs a quick action", async (box, gitlab) => {
  const texts = [
    "/close",
    "Hi\r\n/CLOSE\r\n",
    "/cl\rose",
    "/close\f\nnow",
    "1. Run\n   ```\n   /app --help\n   ```\n/close",
    `${"> ".repeat(10_000)}x\n\n/close`,
    "a\n\n/assign @`x`",
    "<div>\n```\n</div>\n\n/merge",
    "```\n/close\n```\n/close",
  ];
  for (const text of texts) {
    const { id } = await box.item("A", "--description", text);
    await update(box, id, "--description", `${text}\nmore`);
    assert.equal((await box.ok("work-item", "comment", id, "--body", text)).comment.body, text.replaceAll("\r", ""));
  }
  assert.deepEqual(gitlab.quickActions, []);
  assert.match(gitlab.commentsOn(texts.length)[0].body, /^```\n\/close\n```\n`` \/close ``\n/);
  assert.match(gitlab.commentsOn(4)[0].body, /^`` \/close\f ``\n/);
  assert.match(gitlab.commentsOn(5)[0].body, /^1. Run\n {3}```\n {3}\/app --help\n {3}```\n`` \/close ``\n/);
  gitlab.fail(/^POST .*notes/, { status: 202, body: { commands_changes: {} } });
  await box.refused("change_dropped", "work-item", "comment", 1, "--body", "x");
});

testGitLab("system notes are hidden, and a short page is not the end", async (box, gitlab) => {
  await box.item("A");
  for (let count = 0; count < 100; count++) {
    Object.assign(gitlab.addComment(1, "noise", "octo", true), count > 2 && { isHidden: true });
  }
  gitlab.addComment(1, "Last");
  assert.deepEqual((await box.ok("work-item", "get", 1)).comments.map(({ body, author }) => [body, author]), [[
    "Last",
    "octo",
  ]]);
});

testGitLab("None is a label like any other, tasks are items, and users go by number too", async (box, gitlab) => {
  await box.item("Labelled", "--label", "None", "--assignee", gitlab.user("octo").id);
  gitlab.addIssue({ title: "Task", issue_type: "task" });
  assert.deepEqual(await titles(box), ["Labelled", "Task"]);
  assert.deepEqual(await titles(box, "--label", "None"), ["Labelled"]);
  assert.deepEqual(await titles(box, "--assignee", gitlab.user("octo").id), ["Labelled"]);
  gitlab.addAccount("second");
  gitlab.freeTier = "refuses";
  assert.match(
    await box.refused("change_dropped", "work-item", "update", 1, "--assignee", "octo", "--assignee", "second"),
    /left out the assignee "second"\./,
  );
});
