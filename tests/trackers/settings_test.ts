import assert from "node:assert/strict";
import { launching } from "../support/agents.ts";
import { test } from "../support/sandbox.ts";
import { testServices, trackedProject } from "../support/services/providers.ts";

const warnings = async (box) =>
  (await box.ok("automation", "status")).preflight.filter(({ warning }) => warning).map(({ name }) => name);

testServices("preflight warns when any open issue would launch an agent", async (box, fake) => {
  for (const selector of [{}, { statuses: [] }, { search: "agent", excludeLabels: ["no"] }]) {
    trackedProject(box, fake.tracking, launching("true", { selector }));
    assert.deepEqual(await warnings(box), ["selector:core"]);
  }
  assert.match((await box.run("automation", "eligible-work")).stderr, /a stranger who opens one/);
  for (const selector of [{ statuses: ["ready"] }, { labels: ["agent"] }, { assignees: ["octo"] }]) {
    trackedProject(box, fake.tracking, launching("true", { selector }));
    assert.deepEqual(await warnings(box), []);
  }
}, /GitHub|Cloud/);

testServices("a board that cannot be kept up to date is warned of, and not claimed", async (box, fake) => {
  trackedProject(box, { ...fake.tracking, board: { kind: "github-project-v2" } });
  assert.deepEqual(await warnings(box), ["board:core"]);
  assert.equal((await box.ok("project", "status", box.root)).project.workTrackingCapabilities.board, false);
}, /Git/);

test("a vibe-kanban tracker is refused with the reason, while the link stays shown", async (box) => {
  trackedProject(box, { provider: "vibe-kanban" }, { kanban: { provider: "vibe-kanban", projectId: "k1" } });
  assert.match(await box.refused("unsupported", "work-item", "list"), /shutting down/);
  assert.match(
    await box.refused("unsupported", "project", "tracker", "configure", "--provider", "vibe-kanban"),
    /shutting down/,
  );
  const { status, preflight } = await box.ok("automation", "status");
  assert.equal(status, "blocked");
  assert.match(JSON.stringify(preflight), /shutting down/);
  const { project } = await box.ok("project", "status", box.root);
  assert.equal(project.vibeKanbanProjectId, "k1");
  assert(!Object.values(project.workTrackingCapabilities).includes(true));
});

testServices("a tracker that is configured by flags works, with an auth profile", async (box, jira) => {
  trackedProject(box, { provider: "local" });
  const configure = ["project", "tracker", "configure", "--provider", "jira", "--project-key", "INT"];
  assert.doesNotMatch(
    await box.refused("invalid_host", ...configure, "--host", `http://me:secret@${jira.host}`),
    /secret/,
  );
  await box.ok(...configure, "--host", jira.tracking.host, "--auth-profile", "bot", "--deployment", "data_center");
  await box.refused("unknown_auth_profile", "work-item", "list");
  const profile = {
    id: "bot",
    provider: "jira",
    kind: "automation",
    account: "robot",
    host: jira.host,
    tokenVariable: "BOT",
  };
  box.write("user/.dev-nexus/dev-nexus.home.json", JSON.stringify({ version: 1, authProfiles: [profile] }));
  box.env.BOT = jira.addAccount("robot");
  delete box.env.JIRA_HOST;
  await box.item("A");
  assert.equal((await box.ok("work-item", "comment", 1, "--body", "Hello")).comment.author, "robot");
}, /Data Center/);
