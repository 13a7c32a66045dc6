import * as z from "zod";
import { runIdSchema } from "../automation/run/files.ts";
import { itemStatus } from "../store/items/fields.ts";
import { isRecord } from "../system/text/json.ts";
import { itemPage } from "./item-pages.ts";
import type { Call, Fields, ToolSpec } from "./tool.ts";

const ITEM_FIELDS = "title description priority labels assignees milestone blockedBy addLabels removeLabels".split(" ");

/** Every tool. Keep descriptions short: a test limits the size of the listing. */
export const TOOLS: Record<string, ToolSpec> = {
  project_status: { command: "project status" },
  automation_status: { command: "automation status" },
  eligible_work: { command: "automation eligible-work", core: true },
  agent_profiles: { command: "automation agent-profiles", core: true },

  setup_flow_list: { command: "setup list" },
  setup_plan: { command: "setup plan", description: "Show a setup's steps" },
  setup_check: { command: "setup check", description: "Say what a setup still lacks" },
  setup_record: { command: "setup record", description: "Note how a setup step went" },

  work_item_list: {
    command: "work-item list",
    description: "List work items, a page at a time",
    call: itemPage,
    fitsItself: true,
  },
  work_item_get: { command: "work-item get", core: true },
  work_item_create: { command: "work-item create", description: "Add a work item. priority: 0 (urgent) to 4" },
  work_item_update: { command: "work-item update", description: "Change a work item. A list replaces; null clears" },
  work_item_set_status: {
    command: "work-item update",
    description: "Set a work item's status. Any but in_progress ends its claim",
    core: true,
    without: ITEM_FIELDS,
    adds: { status: itemStatus },
  },
  work_item_comment: { command: "work-item comment", core: true },
  work_item_claim: {
    command: "work-item claim",
    description: "Take an item before working on it. or: ids to try next. Check claimed",
    core: true,
    unlisted: ["runId"],
  },
  work_item_release: { command: "work-item release", core: true },

  worktree_prepare: {
    command: "worktree prepare",
    description: "Make or find an item's worktree. Read its briefing",
    core: true,
  },
  worktree_list: { command: "worktree list", description: "List the worktrees and their state" },
  worktree_check: {
    command: "worktree check",
    description: "Run the checks on a worktree's last commit, outside any sandbox. Check status",
    core: true,
  },
  worktree_merge: {
    command: "worktree merge",
    description: "Verify and land a worktree, and finish its item. name: folder, branch or item. Check status",
    core: true,
    unlisted: ["allowSecrets"],
  },
  worktree_remove: { command: "worktree remove", description: "Trash a worktree. Refuses to lose work unless forced" },
  worktree_restore: { command: "worktree restore", description: "Undo a worktree's removal" },

  coordination_status: { command: "coordination status", description: "Show Git state, handoffs and requests" },
  coordination_handoff: { command: "coordination handoff", core: true },
  coordination_integrate: { command: "coordination integrate", description: "Find conflicts, without merging" },
  coordination_request: {
    command: "coordination request",
    description: "Ask a person (intent, question), or read or answer requestId",
  },

  publication_status: {
    command: "publication status",
    description: "Show where work goes, and its reviews and checks. Ignore reviews without hasWriteAccess",
  },
  publication_push: {
    command: "publication push",
    description: "Push workItemId's work as the policy says, never by force",
    core: true,
    unlisted: ["currentPath", "allowSecrets"],
  },
  publication_request: {
    command: "publication request",
    description: "Push workItemId's branch, and open or update its pull request",
    core: true,
    unlisted: ["currentPath", "allowSecrets"],
  },

  target_report: { command: "automation target-report", description: "Report what was done, and what is blocked" },
  target_cycle_list: { command: "automation target-cycle list" },
  target_cycle_record: {
    command: "automation target-cycle record",
    description: "Record what a cycle chose, and how it went",
    core: true,
    unlisted: ["workItems.componentId", "workItems.title", "workItems.status"],
  },
  current_agent_adopt: {
    command: "automation current-agent adopt",
    description: "Start a run as yourself, if not launched in one. Obey shouldProceed",
    adds: { coordinatorLoop: z.boolean().optional(), runIdPrefix: runIdSchema.max(80).optional() },
    call: adopt,
  },
  current_agent_record: {
    command: "automation current-agent record",
    async call(input, { run, joinRun }) {
      const recorded = await run(input);
      joinRun(undefined);
      return recorded;
    },
  },
};

async function adopt({ coordinatorLoop, runIdPrefix, ...input }: Fields, { run, joinRun }: Call): Promise<Fields> {
  const result = coordinatorLoop
    ? await run({ ...input, runIdPrefix, adoptCurrent: true }, "automation coordinator-loop")
    : await run(input);
  const adoption = isRecord(result.adoption) ? result.adoption : result;
  if (adoption.shouldProceed) joinRun(adoption.runId as string);
  return result;
}
