import { reportedBy } from "../../agents/programs/all.ts";
import type { AutomationConfig } from "../../project/schemas/automation.ts";
import type { ActiveRuns } from "./active-runs.ts";
import type { History } from "./history.ts";

/** Agent programs are given their ceiling with four decimals. */
const STEPS_PER_USD = 10_000;

/**
 * The dollars that a new run may spend: null for no ceiling, and 0 if it must wait for a run to give some back.
 * What no active run has reserved is divided among the `room` runs that could start now, so that all ceilings together
 * stay within what is left of the budget.
 */
export function ceilingFor(
  automation: AutomationConfig,
  { spent }: History,
  profileId: string | null,
  active: ActiveRuns | undefined,
  room: number,
): number | null {
  const { maxUsd, maxRuns } = automation.budget;
  if (!maxUsd) return null;
  const left = maxUsd - (spent?.costUsd ?? 0);
  if (!active) return left;
  if (!reportsCost(automation, profileId)) return null;
  const reserved = active.runs.reduce((sum, { reservedUsd }) => sum + reservedUsd, 0);
  const sharers = Math.max(1, Math.min(room, (maxRuns ?? Infinity) - (spent?.runs ?? 0)));
  // The small addition keeps a sum such as 0.3 - 0.1 from being rounded down a whole step.
  const share = Math.floor((left - reserved) / sharers * STEPS_PER_USD + 1e-6) / STEPS_PER_USD;
  if (reserved === 0) return share > 0 ? share : left;
  // An agent with a far smaller share than the others would only be cut off, and its spend wasted.
  return share >= left / (active.runs.length + sharers) / 2 ? share : 0;
}

/** A run needs no share if neither its agent nor its reviewer reports a cost, since it cannot count against the budget. */
function reportsCost({ agent, review }: AutomationConfig, profileId: string | null): boolean {
  const spenders = [profileId, review.reviewerProfileId];
  return agent.profiles.some((profile) => spenders.includes(profile.id) && reportedBy(profile).cost);
}
