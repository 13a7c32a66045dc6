import { claude, prints, standIn, withProfiles } from "../../agents/stand-ins.ts";
import { reports } from "../../support/agents.ts";

const REPORT = {
  verification: [{ command: "make test", status: "passed", summary: "All pass" }],
  publicationDecision: { type: "local_only", targetBranch: "main", reason: "The policy" },
};
const SETTINGS = {
  backoff: { baseDelayMs: 1, maxDelayMs: 1, failureLimit: 9 },
  budget: { maxRuns: 25, maxUsd: 10, maxTokens: 1_000_000 },
  target: { id: "parser", objective: "Parse everything", maxCycles: 50 },
  agent: { relaunch: { whileEligible: true, maxStalledRuns: 9 } },
};
const VIEWS = ["status", "runs", "find-runs", "history", "target-report", "target-cycle list"];

async function walkLaunches(walk, box) {
  standIn(box, "claude", prints(claude.says("1", "Working"), claude.result()), reports(REPORT));
  await walk.ok("run --dry-run");
  const { contextFile } = await walk.ok("automation run-once");
  walk.keys.add("the agent's context file", box.readJson(contextFile));
  // This leaves out the variable that marks the process tree, whose name is random.
  const variables = box.read("seen/claude.env").match(/^DEV_NEXUS_[A-Z_]+(?==)/gm);
  walk.keys.add("the agent's variables", Object.fromEntries(variables.map((name) => [name, ""])));
  await walk.ok("automation logs");
  await walk.ok("automation tail");
  for (const line of ["run", "automation schedule", "automation coordinator-loop"]) {
    await walk.ok(`${line} --max-runs 1`);
  }
  await walk.exits(3, "automation run-once --command", "exit 1");
}

async function walkAdoption(walk, box) {
  await walk.ok("automation current-agent adopt --run-id adopted");
  await walk.ok("work-item claim local-1 --run-id adopted");
  await walk.ok("status");
  await walk.ok("automation status");
  const commit = box.commit("sources/core", "work.txt");
  await walk.ok("work-item update local-1 --status done");
  await walk.ok(
    "automation current-agent record --run-id adopted --status completed --summary Done --verification-command test " +
      "--publication-type local_only --commit",
    commit,
  );
  await walk.ok("automation coordinator-loop --adopt-current");
  await walk.ok("automation stop");
}

export async function walkAutomation(walk, box) {
  box.project(withProfiles(["claude"], SETTINGS));
  for (const title of ["First", "Second"]) await walk.ok("automation enqueue --title", title);
  await walkLaunches(walk, box);
  await walk.ok("automation resume");
  await walkAdoption(walk, box);
  await walk.ok(
    "automation target-cycle record --status blocked --summary Looked --eligible-work-items 1 --blocker Grammar " +
      "--note Ask --work-item local-2 --work-item-status blocked --work-item-note Stuck",
  );
  for (const view of VIEWS) await walk.ok(`automation ${view}`);
  await walk.ok("automation pause --reason Lunch");
  for (const line of ["status", "automation status", "automation target-report", "automation run-once"]) {
    await walk.exits(line.endsWith("run-once") ? 3 : 0, line);
  }
  await walk.ok("automation resume");

  box.configure({ automation: { mode: "run_once", verification: { focusedCommands: ["true"] } } });
  await walk.ok("automation status");
  await walk.ok("automation run-once --command", "git commit --quiet --allow-empty --message Work");
}
