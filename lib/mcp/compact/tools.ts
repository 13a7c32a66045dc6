import { hasAgentPolicy } from "../../agents/launch/policy.ts";
import type { Project } from "../../project/project.ts";
import type { PublicationPolicy } from "../../project/schemas/publication.ts";
import type { Call, Fields, Tool } from "../tool.ts";
import { claimWithComments, prepareWithBriefing } from "./cycle.ts";
import { compactResult, without } from "./results.ts";

/** How a tool differs under `--compact`. */
interface CompactSpec {
  description?: string;
  /** The fields that `--tools core` lists. The others are still accepted. */
  fields?: string[];
  /** Whether `--tools core` lists the tool to a launched agent. One that is not listed can still be called. */
  isNeeded?(project: Project): boolean;
  /** In place of the tool's usual call. */
  call?(input: Fields, call: Call): Promise<Fields>;
  fitsItself?: boolean;
}

const anyComponent = (test: (policy: PublicationPolicy) => boolean) => ({ components }: Project): boolean =>
  components.some(({ publication }) => test(publication));

/** Runs the command, and leaves out the keys that repeat the input or an earlier result. */
const omitting = (...keys: string[]) => async (input: Fields, { run }: Call): Promise<Fields> =>
  without(await run(input), keys);

async function changeItem(input: Fields, { run }: Call): Promise<Fields> {
  const result = await run(input);
  return { ...result, workItem: without(result.workItem, ["description"]) };
}

const COMPACT: Record<string, CompactSpec> = {
  eligible_work: {
    description: "List the items to take now",
    fields: [],
    async call(input, { run, isLaunched }) {
      const result = await run(input);
      // A launched agent's own run holds the lock, so the advice to wait for that run or stop it would mislead.
      const ownLock = isLaunched && result.status === "locked" ? ["status", "summary", "remedy"] : [];
      return without(result, ["project", "selector", ...ownLock]);
    },
  },
  agent_profiles: { isNeeded: hasAgentPolicy },
  work_item_get: { description: "Read an item without taking it", fields: ["id", "full"] },
  work_item_create: { call: changeItem },
  work_item_update: { call: changeItem },
  work_item_set_status: { description: "Set an item's status", fields: ["id", "status"], call: changeItem },
  work_item_comment: {
    description: "Comment on an item",
    fields: ["id", "body"],
    async call(input, { run }) {
      const result = await run(input);
      return { ...result, comment: without(result.comment, ["body", "externalRef", "createdAt", "updatedAt"]) };
    },
  },
  work_item_claim: {
    description: "Take an item and read it",
    fields: ["id"],
    call: claimWithComments,
    fitsItself: true,
  },
  // A run gives its unfinished items back when it ends.
  work_item_release: { isNeeded: () => false, call: changeItem },
  worktree_prepare: {
    description: "Make or find an item's worktree",
    fields: ["workItemId"],
    call: prepareWithBriefing,
  },
  worktree_check: { description: "Run the checks on an item's last commit", call: omitting("worktree", "commit") },
  worktree_merge: {
    description: "Check and land an item's commits",
    fields: ["name"],
    isNeeded: anyComponent(({ strategy }) => strategy !== "review_handoff"),
    async call(input, { run }) {
      const result = await run(input);
      // The summary names the target branch, and says what became of the worktree.
      const isRepeated = (result.commitIds as string[]).includes(result.commit as string);
      return without(result, ["worktree", "targetBranch", "removesAtRunEnd", ...isRepeated ? ["commit"] : []]);
    },
  },
  coordination_handoff: {
    description: "Hand an item's branch over",
    fields: ["workItemId", "status", "verificationSummary", "note"],
    isNeeded: anyComponent(({ strategy }) => strategy === "review_handoff"),
    call: omitting("record", "comment"),
  },
  publication_push: {
    description: "Push an item's work",
    fields: ["workItemId"],
    isNeeded: anyComponent(({ strategy, push }) => push && strategy === "direct_integration"),
  },
  publication_request: {
    description: "Push an item's branch, and open or update its pull request",
    fields: ["workItemId", "title", "body"],
    isNeeded: anyComponent(({ strategy, push }) => push && strategy === "review_handoff"),
  },
  // The loop records each cycle of a launched agent by itself.
  target_cycle_record: { isNeeded: () => false },
};

/** The tool with short results. With `isCore`, it also lists only the fields that one cycle needs. */
export function compactTool(tool: Tool, isCore: boolean): Tool {
  const { description, fields, call, fitsItself } = COMPACT[tool.name] ?? {};
  const usual = tool.call ?? ((input, { run }) => run(input));
  const listing = isCore && {
    description: description ?? tool.description,
    unlisted: fields
      ? ["full", ...Object.keys(tool.input.shape)].filter((key) => !fields.includes(key))
      : tool.unlisted,
  };
  return {
    ...tool,
    ...listing,
    fitsItself: fitsItself ?? tool.fitsItself,
    async call(input, context) {
      if (context.full) return await usual(input, context);
      return compactResult(await (call ?? usual)(input, context), { keepsLists: !tool.declaration.writes });
    },
  };
}

export function isNeededIn(project: Project, { name }: Tool): boolean {
  return COMPACT[name]?.isNeeded?.(project) ?? true;
}
