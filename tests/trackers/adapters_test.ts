import assert from "node:assert/strict";
import { claimWorkItem } from "../../lib/backlog/claims/claims.ts";
import { findEligibleWork } from "../../lib/backlog/eligibility.ts";
import { statusChangesSince } from "../../lib/backlog/runs/credit.ts";
import { ITEM_STATUSES } from "../../lib/store/records.ts";
import { noteOfferedStatuses } from "../../lib/trackers/remote/status-journal.ts";
import { test } from "../support/sandbox.ts";
import { testServices, trackedProject } from "../support/services/providers.ts";

/** The same test for the services and for the local tracker, which is the measure of what they must do. */
function testTrackers(name, body) {
  testServices(name, (box, _, service) => body(box, service));
  test(`local: ${name}`, (box) => {
    trackedProject(box, { provider: "local" });
    return body(box, { id: (number) => `local-${number}`, assignee: "octo" });
  });
}

const update = async (box, ...args) => (await box.ok("work-item", "update", ...args)).workItem;
const get = async (box, id) => (await box.ok("work-item", "get", id)).workItem;
const titles = async (box, ...flags) =>
  (await box.ok("work-item", "list", ...flags)).workItems.map(({ title }) => title);
const eligible = async (box) =>
  (await box.ok("automation", "eligible-work")).components.flatMap(({ workItems }) =>
    workItems.map(({ title }) => title)
  );
const has = (item, expected) => assert.deepEqual(item, { ...item, ...expected });

const TEXT = [
  "# Steps for `Vec<T>` and __init__",
  '1. Run **this**, see [the log](https://example.com/a_b)\n   ```sh\n   echo "{code} $HOME" | grep \\*\n   ```\n2. Then\n   - nested *one*\n   - nested two',
  "/close\n/label ~bug",
  "- [ ] open\n- [x] done",
  '```json\n{\n  "kind": "record",\n\n  "path": "C:\\\\x"\n}\n```',
  "<!-- a note --> {color:red} [~admin] !x.png! naïve 🙂",
].join("\n\n");

testTrackers(
  "an item comes back as it was created, and each field can be changed and cleared",
  async (box, { id, assignee, isJira }) => {
    const fields = {
      title: "Fix «it»",
      description: TEXT,
      status: "ready",
      labels: ["bug", "ui/ux"],
      assignees: [assignee],
      priority: 1,
      milestone: isJira ? null : "v1",
    };
    const created = await box.item(
      fields.title,
      "--description",
      TEXT,
      "--status",
      "ready",
      "--label",
      "bug",
      "--label",
      "ui/ux",
      "--assignee",
      assignee,
      "--priority",
      1,
      ...isJira ? [] : ["--milestone", "v1"],
    );
    has(created, { ...fields, id: id(1), blockedBy: [], closedAt: null, claim: null });
    assert.match(created.createdAt, /^\d{4}-.*\.\d{3}Z$/);
    for (const spelling of [id(1), "1", "#1", `core:${id(1)}`]) assert.deepEqual(await get(box, spelling), created);

    has(await update(box, 1, "--title", "New", "--description", "Short", "--priority", 4), {
      ...fields,
      title: "New",
      description: "Short",
      priority: 4,
    });
    const cleared = { description: null, labels: [], assignees: [], milestone: null, priority: 2, status: "ready" };
    has(
      await update(
        box,
        1,
        "--clear-description",
        "--clear-labels",
        "--clear-assignees",
        "--clear-milestone",
        "--priority",
        2,
      ),
      cleared,
    );
    has(await get(box, 1), cleared);
    for (const unknown of ["99", "../1", "nonsense"]) await box.refused("unknown_item", "work-item", "get", unknown);
    await box.refused("unknown_item", "work-item", "update", 99, "--title", "x");
    await box.refused("unknown_item", "work-item", "comment", 99, "--body", "x");
  },
);

testTrackers("an item can be created in every status, and go from each kind to each other", async (box) => {
  for (const status of ITEM_STATUSES) has(await box.item(status, "--status", status), { status, labels: [] });
  for (const status of ITEM_STATUSES) assert.deepEqual(await titles(box, "--status", status), [status]);
  assert.deepEqual(await titles(box, "--status", "done", "--status", "blocked", "--status", "ready"), [
    "ready",
    "blocked",
    "done",
  ]);
  for (const status of ["ready", "done", "wont_do", "done", "in_progress", "wont_do", "todo", "blocked", "todo"]) {
    const item = await update(box, 1, "--status", status);
    assert.deepEqual([item.status, item.labels, item.closedAt !== null], [
      status,
      [],
      ["done", "wont_do"].includes(status),
    ]);
  }
});

testTrackers("changing labels keeps the status, the priority and the other labels", async (box) => {
  await box.item("A", "--status", "blocked", "--priority", 0, "--label", "a", "--label", "b");
  const kept = { status: "blocked", priority: 0 };
  has(await update(box, 1, "--add-label", "c", "--remove-label", "a", "--remove-label", "absent"), {
    ...kept,
    labels: ["b", "c"],
  });
  has(await update(box, 1, "--label", "d"), { ...kept, labels: ["d"] });
  has(await update(box, 1, "--status", "ready"), { labels: ["d"], priority: 0 });
});

testTrackers("lists filter, and page by a cursor that survives a change", async (box, { assignee }) => {
  await box.item("One", "--label", "a", "--label", "b", "--assignee", assignee);
  await box.item("Two", "--label", "a", "--description", "Has a NEEDLE inside");
  await box.item("Three", "--label", "a");
  assert.deepEqual(await titles(box, "--label", "a", "--label", "b"), ["One"]);
  assert.deepEqual(await titles(box, "--assignee", assignee), ["One"]);
  assert.deepEqual(await titles(box, "--search", "eedl"), ["Two"]);
  const { workItems, nextCursor } = await box.ok("work-item", "list", "--status", "todo", "--limit", 2);
  assert.equal(workItems.length, 2);
  await update(box, 1, "--status", "done");
  const rest = await box.ok("work-item", "list", "--status", "todo", "--limit", 2, "--cursor", nextCursor);
  assert.deepEqual([rest.workItems.map(({ title }) => title), rest.nextCursor], [["Three"], null]);
  await box.refused("usage", "work-item", "list", "--cursor", "x");
});

testTrackers("comments come back oldest first, as they were written", async (box) => {
  await box.item("A");
  const { comment } = await box.ok("work-item", "comment", 1, "--body", TEXT);
  await update(box, 1, "--status", "done");
  await box.ok("work-item", "comment", 1, "--body", "/close");
  const { comments } = await box.ok("work-item", "get", 1);
  assert.deepEqual(comments.map(({ body }) => body), [TEXT, "/close"]);
  assert.deepEqual(comments[0], comment);
});

testTrackers("eligible work goes by priority, and waits for blockers in any component", async (box, { id }) => {
  await box.item("First", "--status", "ready", "--priority", 3);
  await box.item("Other", "--component", "addon");
  const waiting = await box.item(
    "Waiting",
    "--status",
    "ready",
    "--priority",
    0,
    "--blocked-by",
    1,
    "--blocked-by",
    "addon:1",
  );
  has(waiting, { status: "ready", blockedBy: [id(1), "addon:local-1"], labels: [] });
  await box.item("Urgent", "--status", "ready", "--priority", 1);
  assert.deepEqual(await eligible(box), ["Urgent", "First"]);
  await box.refused("dependency_cycle", "work-item", "update", 1, "--blocked-by", 2);
  await box.refused("unknown_item", "work-item", "update", 1, "--blocked-by", 99);
  await update(box, 1, "--status", "done");
  assert.deepEqual(await eligible(box), ["Urgent"]);
  await update(box, "addon:1", "--status", "wont_do");
  assert.deepEqual(await eligible(box), ["Waiting", "Urgent"]);
  has(await update(box, 2, "--blocked-by", 3), { blockedBy: [id(3)] });
  has(await update(box, 2, "--clear-blocked-by"), { blockedBy: [], status: "ready" });
});

testTrackers("one of several racers gets a claim, and a lapsed claim returns its item", async (box) => {
  await box.item("A", "--status", "ready");
  const race = async () => {
    const results = await box.workspace((workspace) =>
      Promise.all([1, 2, 3].map((n) => claimWorkItem(workspace, { id: "1", owner: `agent-${n}`, leaseMs: 60_000 })))
    );
    const winners = results.filter(({ claimed }) => claimed);
    assert.equal(winners.length, 1);
    has(await get(box, 1), { status: "in_progress", claim: winners[0].workItem.claim });
    assert.deepEqual(await eligible(box), []);
    return winners[0].token;
  };
  const lapsed = await race();
  box.now = new Date(Date.now() + 120_000);
  assert.deepEqual(await eligible(box), ["A"]);
  const token = await race();
  await box.refused("claim_expired", "work-item", "update", 1, "--status", "done", "--token", lapsed);
  has((await box.ok("work-item", "release", 1, "--token", token)).workItem, { status: "ready", claim: null });
});

testTrackers("only a status that now differs counts as a change, and a comment never does", async (box, { id }) => {
  for (const status of ["ready", "ready", "ready", "blocked", "done"]) await box.item(status, "--status", status);
  box.now = new Date(Date.now() + 5000);
  await update(box, 1, "--status", "done");
  await update(box, 2, "--status", "blocked");
  for (const status of ["done", "ready"]) await update(box, 3, "--status", status);
  for (const number of [4, 5]) await box.ok("work-item", "comment", number, "--body", "Still here");
  await update(box, 4, "--add-label", "x");
  await box.item("Born closed", "--status", "done");
  const changes = await box.workspace((workspace) => statusChangesSince(workspace, box.now.toISOString()));
  assert.deepEqual(changes.map(({ id, status }) => [id, status]).sort(), [[id(1), "done"], [id(2), "blocked"]]);
});

testTrackers("the capability report is true", async (box, { isJira }) => {
  const { capabilities, unsupported } =
    (await box.ok("project", "status", box.root)).project.workTrackingCapabilityReport;
  assert.deepEqual(unsupported, [...isJira ? ["milestones"] : [], "board", "boardStatus"]);
  const result = await box.json("work-item", "create", "--title", "A", "--milestone", "v1");
  assert.equal(result.ok, capabilities.milestones);
  if (!result.ok) assert.match(`${result.code} ${result.error}`, /^unsupported Jira .* has no milestones/);
});

testServices("an assignee may be written with an @", async (box, _, { assignee }) => {
  has(await box.item("A", "--assignee", `@${assignee}`), { assignees: [assignee] });
  await box.item("B");
  assert.deepEqual(await titles(box, "--assignee", `@${assignee}`), ["A"]);
  has(await update(box, 2, "--assignee", `@${assignee}`), { assignees: [assignee] });
  assert.match(await box.refused("usage", "work-item", "update", 1, "--assignee", "@me"), /account's name/);
});

testServices(
  "a label that is set on the service counts as a change of an item that was offered",
  async (box, fake, { id }) => {
    for (const status of ["ready", "ready", "blocked"]) await box.item(status, "--status", status);
    box.now = new Date(Date.now() + 5000);
    const start = box.now.toISOString();
    await box.workspace(async (workspace) =>
      noteOfferedStatuses(workspace, (await findEligibleWork(workspace)).items, start)
    );
    fake.issues[0].labels = ["status:blocked"];
    for (const number of [2, 3]) await box.ok("work-item", "comment", number, "--body", "Still here");
    const changes = await box.workspace((workspace) => statusChangesSince(workspace, start));
    assert.deepEqual(changes.map(({ id, status }) => [id, status]), [[id(1), "blocked"]]);
  },
);
