import assert from "node:assert/strict";
import { testServices } from "../support/services/providers.ts";

const statusOf = async (box, id) => (await box.ok("work-item", "get", id)).workItem.status;
const reopen = (issue, fake) =>
  Object.assign(issue, {
    state: fake.tracking.provider === "github" ? "open" : "opened",
    state_reason: "reopened",
    reopenedAt: new Date().toISOString(),
  });

testServices("a person can make an item in progress ready again, but not a blocked one", async (box, fake) => {
  for (const status of ["in_progress", "blocked"]) await box.item(status, "--status", status);
  for (const issue of fake.issues) issue.labels.push("status:ready");
  assert.deepEqual([await statusOf(box, 1), await statusOf(box, 2)], ["ready", "blocked"]);
  assert.equal((await box.ok("automation", "eligible-work")).eligibleWorkItemCount, 1);
  await box.ok("work-item", "update", 1, "--status", "in_progress");
  assert.deepEqual(fake.issues[0].labels, ["status:in_progress"]);
});

testServices("a reopened issue is open work, whichever way it was closed", async (box, fake) => {
  for (const status of ["done", "wont_do"]) await box.item(status, "--status", status);
  for (const issue of fake.issues) reopen(issue, fake);
  fake.issues[1].labels = ["status:wont_do"];
  assert.equal((await box.ok("work-item", "list", "--status", "todo")).workItems.length, 2);
  fake.issues[1].labels.push("status:ready");
  assert.equal(await statusOf(box, 2), "ready");
  fake.addIssue({ title: "Never closed", labels: ["status:ready", "status:wont_do"] });
  assert.equal(await statusOf(box, 3), "wont_do");
  assert.equal((await box.ok("work-item", "list", "--status", "ready")).workItems.length, 1);
}, /Git/);

testServices("a run takes our status labels off closed issues, and reading does not", async (box, fake, { close }) => {
  await box.item("Merged", "--status", "in_progress", "--label", "bug");
  await box.item("Closed by hand", "--status", "ready");
  await box.item("Open", "--status", "blocked");
  await box.item("Declined", "--status", "wont_do");
  for (const issue of fake.issues.slice(0, 2)) close(issue, issue.created_at);
  fake.issues[1].labels.push("status:blocked", "status:triage");
  fake.requests.length = 0;
  for (const args of [["status"], ["automation", "status"], ["work-item", "list"]]) await box.ok(...args);
  assert.deepEqual(fake.writes, []);

  fake.fail(/^(PUT|DELETE)/, { status: 403, body: { message: "No" } });
  assert.match((await box.run("automation", "run-once")).stderr, /Closed items of core keep their status labels/);
  await box.ok("automation", "run-once");
  assert.deepEqual(fake.issues.slice(0, 3).map(({ labels }) => labels), [["bug"], ["status:triage"], [
    "status:blocked",
  ]]);
  assert.deepEqual([await statusOf(box, 1), await statusOf(box, 4)], ["done", "wont_do"]);

  await box.ok("automation", "run-once");
  fake.requests.length = 0;
  await box.ok("automation", "run-once");
  assert.deepEqual(fake.writes, []);
  if (fake.tracking.provider === "github") assert(fake.requests.every(({ status }) => status === 304));
}, /Git/);
