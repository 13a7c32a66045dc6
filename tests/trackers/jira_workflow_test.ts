import assert from "node:assert/strict";
import { testServices, trackedProject } from "../support/services/providers.ts";

const useBoard = (box, jira, statusOptions?) =>
  trackedProject(box, { ...jira.tracking, board: { kind: "jira-workflow", statusOptions } });
const titles = async (box, status) =>
  (await box.ok("work-item", "list", "--status", status)).workItems.map(({ title }) => title);
const refusal = (box, code, status) => box.refused(code, "work-item", "update", 1, "--status", status);

/** The body gets `move(status)`, which updates a new issue and returns its status and resolution in Jira. */
function testWorkflow(name, body) {
  testServices(name, (box, jira) => {
    useBoard(box, jira);
    const issue = jira.addIssue({ title: "A" });
    return body(box, jira, async (status, ...flags) => {
      assert.equal((await box.ok("work-item", "update", 1, "--status", status, ...flags)).workItem.status, status);
      return [issue.status, issue.resolution].filter(Boolean).join(": ");
    }, issue);
  }, /Jira/);
}

const RISKY_FIRST = {
  "Backlog": "new",
  "To Do": "new",
  "In Review": "indeterminate",
  "In Progress": "indeterminate",
  "Cancelled": "done",
  "Done": "done",
};

testWorkflow("an account in another language lists and moves work", async (box, jira, move) => {
  jira.workflow = RISKY_FIRST;
  jira.translations = {
    "To Do": "Zu erledigen",
    "In Review": "Wird überprüft",
    // Only its id says what this one is.
    "In Progress": "Käynnissä",
    "Cancelled": "Abgebrochen",
    "Done": "Fertig",
  };
  jira.addIssue({ title: "B", status: "Cancelled" });
  assert.deepEqual([await titles(box, "todo"), await titles(box, "wont_do")], [["A"], ["B"]]);
  assert.deepEqual([await move("in_progress"), await move("done")], ["In Progress", "Done: Done"]);
});

testWorkflow("a transition is chosen by name, not by its place in the list", async (_, jira, move, issue) => {
  jira.workflow = RISKY_FIRST;
  assert.equal(await move("in_progress"), "In Progress");
  assert.equal(await move("done"), "Done: Done");
  assert.equal(await move("ready"), "To Do");
  assert.equal(await move("wont_do"), "Cancelled: Done");
  issue.status = "In Review";
  issue.resolution = null;
  assert.equal(await move("in_progress"), "In Progress");
});

testWorkflow("the resolution says whether the work was done", async (box, jira, move, issue) => {
  jira.resolutions = ["Won't Do", "Duplicate", "Fixed"];
  assert.equal(await move("done"), "Done: Fixed");
  await move("todo");
  assert.equal(await move("wont_do"), "Done: Won't Do");
  // No label is left behind, so an issue that a person reopens is open.
  Object.assign(issue, { status: "To Do", resolution: null });
  assert.deepEqual(await titles(box, "todo"), ["A"]);

  jira.resolutions = ["Archived", "Handed over"];
  assert.match(await refusal(box, "no_transition", "done"), /Archived, Handed over/);
  jira.resolutions = undefined;
  jira.transitions = [{ name: "Reject", to: "Done", resolution: "Declined" }, { name: "Finish", to: "Done" }];
  assert.equal(await move("done"), "Done: Done");
});

testWorkflow("cancelled work does not read as done", async (box, jira) => {
  Object.assign(jira.workflow, { "Canceled": "done", "Closed - Rejected": "done" });
  jira.addIssue({ title: "B", status: "Canceled", labels: ["status:done"] });
  jira.addIssue({ title: "C", status: "Closed - Rejected" });
  jira.addIssue({ title: "D", status: "Done", resolution: "Won't Fix" });
  jira.addIssue({ title: "E", status: "Done", resolution: "Fixed" });
  assert.deepEqual([await titles(box, "wont_do"), await titles(box, "done")], [["B", "C", "D"], ["E"]]);
});

testWorkflow("an unclear workflow asks for a mapping, and changes nothing", async (box, jira, move, issue) => {
  jira.workflow = { "To Do": "new", "In Review": "indeterminate", "Cancelled": "done" };
  assert.equal(await move("in_progress"), "To Do");
  assert.match(await refusal(box, "no_transition", "done"), /no transition to done/);

  Object.assign(jira.workflow, { "Shelved": "done", "Live": "done" });
  assert.match(await refusal(box, "no_transition", "done"), /41 \(to Shelved\), 51 \(to Live\).*statusOptions/s);
  jira.transitions = [{ name: "Shelve", to: "Shelved" }];
  await refusal(box, "no_transition", "done");
  assert.deepEqual([issue.status, issue.labels], ["To Do", ["status:in_progress"]]);
  jira.transitions = undefined;
  useBoard(box, jira, { done: "51", in_progress: "21" });
  assert.deepEqual([await move("in_progress"), await move("done")], ["In Review", "Live: Done"]);
});

testWorkflow("a status that is not editable can be entered and left", async (box, jira, move, issue) => {
  jira.lockedStatuses = ["Done"];
  await move("in_progress");
  jira.requiredField = "fixVersions";
  await box.refused("tracker_refused", "work-item", "update", 1, "--status", "done", "--title", "B");
  assert.deepEqual([issue.title, issue.labels], ["A", ["status:in_progress"]]);
  jira.requiredField = undefined;

  assert.equal(await move("done", "--add-label", "shipped"), "Done: Done");
  assert.deepEqual(issue.labels, ["shipped"]);
  assert.match(
    await box.refused("tracker_refused", "work-item", "update", 1, "--title", "B"),
    /not allow edits in Done/,
  );
  assert.equal(await move("ready"), "To Do");
  assert.deepEqual(issue.labels, ["shipped", "status:ready"]);
  // A person has closed it, so our label can no longer be taken off.
  issue.status = "Done";
  assert.equal(await move("done"), "Done");
});
