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

const configure = (box, provider, ...flags) =>
  box.run("project", "tracker", "configure", "--provider", provider, ...flags);
const trackingOf = (box) => box.readJson("suite/dev-nexus.project.json").components[0].workTracking;

test("pasted names are spelt as the service does, or refused before they are written", async (box) => {
  trackedProject(box, { provider: "local" });
  for (
    const flags of [
      ["github", "--repository-owner", "acme", "--repository-name", "acme/api"],
      ["github", "--repository-owner", "git.invalid/acme", "--repository-name", "api"],
      ["gitlab", "--repository-id", "https://me:secret@git.invalid/acme/api"],
      ["jira", "--host", "jira.invalid", "--project-key", "API-7"],
    ]
  ) {
    const { code, stderr } = await configure(box, ...flags);
    assert.deepEqual([code, /takes only/.test(stderr), /secret/.test(stderr)], [2, true, false], stderr);
  }
  assert.deepEqual(trackingOf(box), { provider: "local" });
  await configure(box, "gitlab", "--host", "git.invalid", "--repository-id", "acme/api.git");
  assert.deepEqual(trackingOf(box).repository, { id: "acme/api" });
  await configure(box, "jira", "--host", "jira.invalid", "--project-key", "api");
  assert.equal(trackingOf(box).projectKey, "API");
});

test("configuring again keeps what has no flag, and names what it removes or what will not work", async (box) => {
  const byHand = { board: { kind: "jira-workflow" }, blockerLinkType: "Holds" };
  const base = { provider: "jira", host: "jira.invalid", projectKey: "API" };
  trackedProject(box, { ...base, ...byHand, issueType: "Bug", authProfile: "bot" });
  const jira = ["jira", "--host", "jira.invalid", "--project-key", "API"];
  const { stderr } = await configure(box, ...jira);
  assert.deepEqual(trackingOf(box), { ...base, ...byHand });
  for (const words of ["authProfile was removed", "issueType was removed", "set JIRA_HOST=jira.invalid"]) {
    assert(stderr.includes(words), stderr);
  }
  box.env.JIRA_HOST = "jira.invalid";
  assert.equal((await configure(box, ...jira)).stderr, "");
  assert.match((await configure(box, ...jira, "--auth-profile", "bto")).stderr, /no auth profile bto/);

  box.env.GITLAB_HOST = "git.invalid";
  assert.match((await configure(box, "gitlab", "--repository-id", 7)).stderr, /GITLAB_HOST names another server/);
  assert.deepEqual(trackingOf(box), { provider: "gitlab", repository: { id: "7" } });
});

testServices("a Jira token that is sent in the wrong way is told from a wrong one", async (box) => {
  box.env.JIRA_API_TOKEN = "stale";
  assert.match(await box.refused("tracker_unauthorized", "work-item", "list"), /Or the e-mail address/);
  delete box.env.JIRA_EMAIL;
  assert.match(
    await box.refused("no_credentials", "work-item", "list"),
    /JIRA_API_TOKEN is set, but JIRA_EMAIL is not/,
  );
}, /Cloud/);

testServices("a token of Jira Cloud in the variable for Data Center is pointed out", async (box) => {
  box.env.JIRA_TOKEN = "of-the-cloud";
  assert.match(await box.refused("tracker_unauthorized", "work-item", "list"), /needs JIRA_EMAIL with JIRA_API_TOKEN/);
}, /Data Center/);
