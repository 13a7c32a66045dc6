import type { WorkTracking } from "../project/schemas/tracking.ts";

const ITEM_CAPABILITIES = ["create", "list", "get", "update", "comment", "labels", "assignees", "milestones"] as const;
const CAPABILITIES = [...ITEM_CAPABILITIES, "board", "boardStatus"] as const;
type Capability = typeof CAPABILITIES[number];

export const BOARD_KINDS: Partial<Record<WorkTracking["provider"], string>> = {
  github: "github-project-v2",
  jira: "jira-workflow",
};

export interface CapabilityReport {
  provider: string;
  capabilities: Record<Capability, boolean>;
  unsupported: Capability[];
}

/** Whether the config names a board that its provider can keep up to date. */
export function hasBoard({ provider, board }: WorkTracking): boolean {
  if (!board || board.kind !== BOARD_KINDS[provider]) return false;
  return provider !== "github" || Boolean(board.projectId ?? board.id ?? board.number);
}

export function capabilityReport(tracking: WorkTracking): CapabilityReport {
  const { provider } = tracking;
  const supports = (name: Capability) => {
    if (name === "board" || name === "boardStatus") return hasBoard(tracking);
    return provider !== "vibe-kanban" && !(provider === "jira" && name === "milestones");
  };
  return {
    provider,
    capabilities: Object.fromEntries(CAPABILITIES.map((name) => [name, supports(name)])) as Record<Capability, boolean>,
    unsupported: CAPABILITIES.filter((name) => !supports(name)),
  };
}
