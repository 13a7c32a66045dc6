// What a release is asked about its projects. Nothing here may write.

const command = (line) => ({ command: line.split(" ") });
const tool = (name, input = {}) => ({ tool: name, input });
const route = (name, input = {}) => ({ route: `/api/${name}`, input });

const ITEMS = [1, 2, 3, 4, 5, 6, 7, 8].map((number) => `local-${number}`).concat(
  "other-7",
  "addon:local-1",
  "addon:local-2",
);

/** These parts of an answer are worded, checked or timed anew on each call, so they say nothing about the store. */
export const OMITTED = [
  "updatedAt",
  "report.generatedAt",
  "status.handoffs.records.*.ageMs",
  "summary",
  "remedy",
  "warnings",
  "preflight",
  "brake.summary",
  "brake.remedy",
  "publication.*.checks",
  "leftOut.*.reasons.*.message",
  "status.nextAction",
  "report.brake.summary",
  "report.brake.remedy",
  "report.relaunchDecision.reason",
];

export const STORE_QUESTIONS = [
  command("status"),
  command("automation status"),
  ...ITEMS.map((id) => command(`work-item get ${id}`)),
  command("work-item list"),
  command("work-item list --search ZEPPELIN --label Parser --assignee ada"),
  command("work-item export"),
  command("work-item board"),
  command("automation eligible-work --explain"),
  command("automation runs"),
  command("automation find-runs --work-item local-1"),
  command("automation find-runs --verdict contradicted"),
  command("automation logs failed"),
  command("automation history"),
  command("automation target-cycle list"),
  command("automation target-report"),
  command("worktree list --removed"),
  command("coordination status --component core"),
  command("coordination status --work-item addon:local-2"),
  command("publication status --work-item addon:local-2"),
  tool("work_item_get", { id: "local-2", full: true }),
  tool("work_item_list", { status: ["ready", "in_progress"] }),
  tool("eligible_work"),
  tool("target_cycle_list", { limit: 2 }),
  route("work-item/get", { id: "local-2" }),
  route("automation/find-runs", { status: "failed" }),
  route("automation/history", { hours: 48, totalsOnly: true }),
];

export const WORKTREE_QUESTIONS = [
  command("worktree list --removed"),
  command("worktree path local-1"),
  command("work-item list"),
];
