import type { Component } from "../project/project.ts";
import type { WorkTracking } from "../project/schemas/tracking.ts";
import type { Workspace } from "../project/workspace.ts";
import { NexusError } from "../system/errors.ts";
import { localTracker } from "./local.ts";
import type { Tracker } from "./tracker.ts";

const ITEM_CAPABILITIES = ["create", "list", "get", "update", "comment", "labels", "assignees", "milestones"] as const;
const CAPABILITIES = [...ITEM_CAPABILITIES, "board", "boardStatus"] as const;
type Capability = typeof CAPABILITIES[number];

export interface CapabilityReport {
  provider: string;
  capabilities: Record<Capability, boolean>;
  unsupported: Capability[];
}

export function capabilityReport({ provider }: WorkTracking): CapabilityReport {
  const supported: readonly Capability[] = provider === "local" ? ITEM_CAPABILITIES : [];
  const capabilities = Object.fromEntries(CAPABILITIES.map((name) => [name, supported.includes(name)]));
  return {
    provider,
    capabilities: capabilities as Record<Capability, boolean>,
    unsupported: CAPABILITIES.filter((name) => !supported.includes(name)),
  };
}

/** Asynchronous, so that a provider's code can be loaded only when a component uses it. */
export function trackerOf(workspace: Workspace, { id, workTracking }: Component): Promise<Tracker> {
  if (workTracking?.provider === "local") return Promise.resolve(localTracker(workspace, id));
  const hint = `Give it a local one with: dev-nexus project tracker configure --component ${id} --provider local`;
  return Promise.reject(
    workTracking
      ? new NexusError("unsupported", `This version cannot use the ${workTracking.provider} tracker of ${id}.`, hint)
      : new NexusError("no_tracker", `The component ${id} has no work tracker.`, hint),
  );
}
