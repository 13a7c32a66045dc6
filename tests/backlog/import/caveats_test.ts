import assert from "node:assert/strict";
import { findEligibleWork } from "../../../lib/backlog/eligibility.ts";
import { test } from "../../support/sandbox.ts";
import { bead, bring, column, jsonLines, link, named } from "./support.ts";

const story = (title, more) => ({ id: title, title, passes: false, ...more });
const task = (id, title, status, subtasks = []) => ({ id, title, status, subtasks });

/** In each file, only the items named "free" could be worked on in the tool that wrote it. */
const FILES = {
  "issues.jsonl": jsonLines([
    bead("b-0", { title: "free", defer_until: "2001-01-01T00:00:00Z", pinned: false }),
    bead("b-1", { status: "blocked" }),
    bead("b-2", { status: "deferred" }),
    bead("b-3", { defer_until: "2999-01-01T00:00:00Z" }),
    bead("b-4", { is_template: true }),
    bead("b-5", { dependencies: [link("waits-for", "b-0")] }),
    bead("b-6", { dependencies: [link("conditional-blocks", "b-0")] }),
    bead("b-7", { dependencies: [link("parent-child", "b-2")] }),
  ]),
  "tasks.json": {
    tasks: [
      task(1, "free", "pending"),
      task(2, "a", "deferred", [task(1, "b", "pending")]),
      task(3, "c", "cancelled", [task(1, "d", "pending")]),
    ],
  },
  "prd.json": { userStories: [story("a", { status: "blocked" }), story("b")] },
  "gh.json": [{ number: 1, title: "a", state: "OPEN", labels: [{ name: "status: blocked" }] }],
  "TODO.md": "- [ ] free\n- [>] a\n## Blocked\n- [ ] b\n## Someday / Maybe\n- [ ] c\n",
  "jira.csv": "Summary,Issue key,Status,Status Category,Custom field (Flagged),Inward issue link (Blocks)\n" +
    "a,J-1,Waiting for customer,In Progress,,\nb,J-2,To Do,To Do,Impediment,\nc,J-3,To Do,To Do,,OTHER-1",
  "linear.csv": "ID,Team,Title,Status,Creator,Archived\nL-1,Core,a,Todo,,2026-01-01",
  "sheet.csv": "Task,Status,Blocked\nfree,Open,no\na,On hold,\nb,Open,yes",
  "own.json": [{ title: "a", status: "blocked" }],
};

for (const [statuses, ...flags] of [[["ready"], "--status", "ready"], [["ready", "todo"]]]) {
  test(`what its source has blocked or deferred is kept from agents that take ${statuses}`, async (box) => {
    box.project({ automation: { selector: { statuses } } });
    for (const [name, file] of Object.entries(FILES)) {
      assert.equal((await bring(box, name, file, ...flags)).notSelected, null, name);
    }
    const { items } = await box.workspace(findEligibleWork);
    assert.deepEqual(items.map(({ title }) => title), ["free", "free", "free", "free"]);
  });
}

test("an item follows its source in and out of waiting, until its status is set here", async (box) => {
  box.project();
  async function statusAfter(status, ...flags) {
    const { notes } = await bring(box, "a.jsonl", jsonLines([bead("b-1", { status })]), ...flags);
    const told = ["kept from agents", "not set aside"].filter((text) => named(notes, new RegExp(text)));
    return [(await column(box, "status"))["b-1"], ...told];
  }
  assert.deepEqual(await statusAfter("open", "--status", "ready"), ["ready"]);
  assert.deepEqual(await statusAfter("deferred"), ["blocked", "kept from agents"]);
  assert.deepEqual(await statusAfter("open"), ["todo"]);
  assert.deepEqual(await statusAfter("deferred", "--status", "ready", "--map-status", "deferred=open"), ["ready"]);
  await box.ok("work-item", "update", "b-1", "--status", "todo");
  assert.deepEqual(await statusAfter("deferred"), ["todo", "not set aside"]);
});
