// Has a release write a project with every kind of record.

import assert from "node:assert/strict";
import { claude, prints } from "../../agents/stand-ins.ts";
import { reports } from "../../support/agents.ts";
import { component, until } from "../../support/sandbox.ts";
import { addGitHubPulls } from "../../support/services/github-pulls.ts";
import { fakeGitHub } from "../../support/services/github.ts";
import { fakeJira } from "../../support/services/jira.ts";

const DAY_MS = 86_400_000;
const REVIEWED = { strategy: "review_handoff", push: true, targetBranch: "main" };

const LANDS_AN_ITEM = `set -e
dev-nexus work-item claim core:local-1 >&2
dev-nexus worktree prepare --work-item core:local-1 >&2
tree=$(dev-nexus worktree path core:local-1)
echo lexer > "$tree/lexer.txt"
git -C "$tree" add lexer.txt
git -C "$tree" commit --quiet --message "Write the lexer"
commit=$(git -C "$tree" rev-parse HEAD)
dev-nexus worktree merge core:local-1 >&2
${prints(claude.says("first", "The lexer has landed."), claude.result())}
cat > "$DEV_NEXUS_AGENT_RESULT_FILE" <<END
{"status": "completed", "summary": "Wrote the lexer", "commitIds": ["$commit"],
 "verification": [{"command": "grep -q README README.md", "status": "passed", "summary": "1 check"}],
 "publicationDecision": {"type": "local_only", "targetBranch": "dev-nexus/work", "reason": "The policy"}}
END
`;

function configure(box, { hub = {}, tickets = {}, automation = {} } = {}) {
  const profiles = ["first", "second"].map((id) => ({ id, executor: "claude", command: box.path("agents", id) }));
  box.configure({
    components: [
      component("core", { verification: { focusedCommands: ["grep -q README README.md"], enforce: true } }),
      component("addon", { workTracking: { provider: "local", storePath: "old-items.json" }, publication: REVIEWED }),
      component("hub", { publication: REVIEWED, ...hub }),
      component("tickets", { kind: "local", ...tickets }),
    ],
    skills: { defaultCorePack: false },
    automation: {
      mode: "agent_launch",
      selector: { statuses: ["ready"] },
      backoff: { baseDelayMs: 1, maxDelayMs: 1, failureLimit: 9 },
      budget: { maxRuns: 25, maxUsd: 10 },
      lock: { maxConcurrentRuns: 2 },
      target: { id: "parser", objective: "Parse everything" },
      publication: { strategy: "local_only", targetBranch: "dev-nexus/work" },
      agent: {
        profiles,
        coordinatorProfileId: "first",
        fallbackProfileIds: ["second"],
        relaunch: { whileEligible: true, maxStalledRuns: 9 },
      },
      ...automation,
    },
  });
}

function makeRepositories(box) {
  box.project();
  box.repository("sources/hub");
  box.write("sources/tickets/README.md", "");
  for (const id of ["addon", "hub"]) {
    box.git(".", "clone", "--quiet", "--bare", "--template=", `sources/${id}`, `remotes/${id}.git`);
    box.git(`sources/${id}`, "remote", "add", "origin", box.path(`remotes/${id}.git`));
    box.git(`sources/${id}`, "fetch", "--quiet", "origin");
  }
  const limit = claude.limit(new Date(Date.now() + 10 * DAY_MS).toISOString());
  box.write("agents/first", `#!/bin/sh\n${prints(...limit)}\nexit 1\n`, 0o755);
  box.write("agents/second", `#!/bin/sh\n${LANDS_AN_ITEM}`, 0o755);
  configure(box);
}

/** The release imports these files of DevNexus 0.1 on first use. */
function writeLegacyFiles(box) {
  const times = { startedAt: "2025-01-01T08:00:00.000Z", finishedAt: "2025-01-01T09:00:00.000Z" };
  const items = [{ id: "local-1", title: "From 0.1", status: "todo", createdAt: times.startedAt }];
  box.write("suite/old-items.json", JSON.stringify({ version: 1, items }));
  const runs = [{ id: "old-run", status: "completed", summary: "A run of 0.1", ...times }];
  box.write("suite/.dev-nexus/automation/runs.json", JSON.stringify({ version: 1, runs }));
  const cycles = [{ id: "old-cycle", status: "completed", ...times }];
  box.write("suite/.dev-nexus/automation/target-cycles.json", JSON.stringify({ version: 1, cycles }));
}

async function writeItems(box) {
  await box.item("Write the lexer", "--status", "ready", "--priority", 0);
  await box.item(
    "Ünïcode 🚀 zeppelin",
    ...["--description", 'Two lines,\nwith "quotes", a \\ and a \ttab', "--status", "ready", "--priority", 1],
    ...["--label", "bug", "--label", "Parser", "--assignee", "ada", "--milestone", "1.0"],
  );
  await box.item("Waits", "--status", "ready", "--blocked-by", "local-2", "--blocked-by", "addon:local-1");
  for (const [title, status] of [["Stuck", "blocked"], ["Dropped", "wont_do"]]) {
    await box.ok("work-item", "update", (await box.item(title)).id, "--status", status);
  }
  for (const title of ["Claimed by a person", "Claimed by a run", "Finished in a run"]) {
    await box.item(title, "--status", "ready");
  }
  await box.ok("work-item", "comment", "local-2", "--body", "It's a ?, a $1 and a \\u0000");
  const imported = [{ id: "other-7", title: "Imported", description: "With a \0" }];
  await box.ok("work-item", "import", box.write("more.json", JSON.stringify(imported)));
}

async function writeRuns(box) {
  const launch = (id, command) => box.json("automation", "run-once", "--run-id", id, "--command", command);
  configure(box, { automation: { mode: "run_once" } });
  await launch("executor", "echo draft > draft.txt; exit 1");
  await box.ok("worktree", "remove", (await box.ok("worktree", "list")).worktrees[0].name, "--force");
  await box.ok("work-item", "update", "local-1", "--status", "ready");
  configure(box);
  await launch("failed", "echo It broke; exit 7");
  await box.ok("automation", "pause");
  await launch("paused", "true");
  await box.ok("automation", "resume");
  await box.ok("automation", "stop");
  await launch("contradicted", reports({ commitIds: ["0123456789abcdef0123456789abcdef01234567"] }));
  const { runs } = await box.ok("automation", "coordinator-loop", "--max-runs", 2);
  assert.deepEqual(runs.map(({ reason }) => reason), ["usage_limit", null]);
  assert.equal(runs[1].run.evidence.verdict, "confirmed");
  await launch("blocked", reports({ status: "blocked", summary: "Needs a decision", error: "No grammar" }));
  await box.ok(
    ...["automation", "target-cycle", "record", "--status", "blocked", "--cycle-id", "by-hand", "--summary", "Looked"],
    ...["--work-item", "local-4", "--work-item-status", "blocked", "--work-item-note", "No grammar"],
    ...["--blocker", "The grammar", "--note", "Ask Ada", "--eligible-work-items", 4],
  );
}

async function handOff(box, componentId) {
  const { id } = await box.item("Under review", "--component", componentId, "--status", "ready");
  const item = `${componentId}:${id}`;
  const { worktreePath } = (await box.ok("worktree", "prepare", "--work-item", item)).worktree;
  box.commit(worktreePath, "reviewed.txt");
  await box.ok(
    ...["coordination", "handoff", item, "--status", "ready", "--verification", "It builds"],
    ...["--changed-area", "reviewed.txt", "--decision", "Tabs stay", "--note", "Small"],
  );
  return item;
}

async function writeCoordination(box) {
  await box.ok("publication", "push", "--work-item", await handOff(box, "addon"));
  const request = (...flags) => box.ok("coordination", "request", ...flags);
  await request("--intent", "choice", "--question", "Tabs or spaces?");
  const { record } = await request("--work-item", "local-4", "--intent", "approval", "--question", "May I?");
  await request(
    ...["--work-item", "local-4", "--request-id", record.id, "--response-status", "changes_requested"],
    ...["--response-summary", "Not yet", "--responder", "ada", "--requested-change", "Add a test"],
  );
}

/** Kills a command while GitHub holds back its answer, which leaves the records that last only while it works. */
async function killDuring(box, github, pattern, ...args) {
  const before = github.sent(pattern).length;
  github.fail(pattern, { hang: true });
  const command = box.spawn(...args);
  await until(() => github.sent(pattern).length > before);
  command.kill("SIGKILL");
  await command.ended;
}

/** The two components go back to local trackers afterwards, so that opening the project needs no service. */
async function writeServiceRecords(box) {
  const [github, jira] = [fakeGitHub(box), fakeJira(box)];
  addGitHubPulls(github, (branch) => box.git("remotes/hub.git", "rev-parse", branch));
  configure(box, { hub: { workTracking: github.tracking }, tickets: { workTracking: jira.tracking } });
  await box.item("On Jira", "--component", "tickets");
  const item = await handOff(box, "hub");
  await box.ok("publication", "request", "--work-item", item);
  await box.ok("work-item", "update", item, "--status", "done");
  github.fail(/^POST .*\/issues$/, { status: 502, times: 9 });
  assert.equal((await box.json("work-item", "create", "--title", "In doubt", "--component", "hub")).ok, false);
  await killDuring(box, github, /^PATCH /, "work-item", "update", item, "--status", "wont_do");
  configure(box);
}

/** Returns the token of the claim that a person holds. */
async function leaveWorkUnderWay(box) {
  const { token } = await box.ok("work-item", "claim", "local-6", "--owner", "ada");
  assert((await box.ok("automation", "current-agent", "adopt", "--run-id", "live", "--owner", "bob")).shouldProceed);
  for (const id of ["local-7", "local-8"]) await box.ok("work-item", "claim", id, "--run-id", "live");
  await box.ok("work-item", "update", "local-8", "--status", "done");
  await box.ok("automation", "pause", "--reason", "Release day");
  return token;
}

export async function writeStoreProject(box) {
  makeRepositories(box);
  writeLegacyFiles(box);
  await writeItems(box);
  await writeRuns(box);
  await writeCoordination(box);
  await writeServiceRecords(box);
  return { claimToken: await leaveWorkUnderWay(box) };
}
