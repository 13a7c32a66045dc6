import { addRemoteStatusChange } from "../../lib/store/services/status-changes.ts";
import { savePass } from "../../lib/store/work/check-passes.ts";
import { launching, reports } from "./agents.ts";

/** A project with some of every kind of record. */
export async function fillProject(box) {
  box.project(launching(reports()));
  await box.item("Ünïcode 🚀 zeppelin", "--status", "ready", "--label", "a", "--label", "B", "--assignee", "me");
  await box.item("Waits", "--blocked-by", "local-1", "--component", "core");
  await box.item("Held", "--component", "addon");
  await box.ok("work-item", "comment", "1", "--body", "It's a \0, a ? and a \\u0000");
  await box.ok("work-item", "claim", "addon:local-1", "--owner", "someone");
  await box.ok("automation", "coordinator-loop", "--max-runs", 1);
  await box.ok("automation", "current-agent", "adopt", "--run-id", "mine");
  await box.ok("work-item", "claim", "1", "--run-id", "mine");
  await box.ok("work-item", "update", "1", "--status", "blocked");
  await box.ok("automation", "current-agent", "record", "--run-id", "mine", "--status", "completed", "--summary", "No");
  await box.ok("work-item", "update", "1", "--status", "ready");
  box.commit((await box.ok("worktree", "prepare", "--topic", "lexer")).worktree.worktreePath, "lexer.txt");
  await box.ok("worktree", "merge", "codex/core/lexer");
  await box.ok("automation", "pause", "--reason", "Moving day");
  await box.workspace(async ({ store }) => {
    const at = new Date().toISOString();
    await savePass(store, { componentId: "core", tree: "1234", commits: [], verification: [], verifiedAt: at });
    await addRemoteStatusChange(store, { componentId: "core", id: "github-1", at, former: "ready" });
  });
}

/** All that a person can see of those records. */
export async function visibleRecords(box) {
  const { claims, summary, components } = await box.ok("status");
  return {
    status: { claims, summary, components },
    item: await box.ok("work-item", "get", "1"),
    all: await box.ok("work-item", "list"),
    found: await box.ok("work-item", "list", "--search", "ZEPPELIN", "--label", "B"),
    eligible: await box.ok("automation", "eligible-work", "--explain"),
    runs: await box.ok("automation", "runs"),
    cycles: await box.ok("automation", "target-cycle", "list"),
  };
}
