import type { Run, Usage } from "../../store/records.ts";

/** The share at `index` of `count` even shares. Tokens stay whole numbers, and the shares add up to the total. */
export function shareOf({ inputTokens, outputTokens, costUsd }: Usage, index: number, count: number): Usage {
  const whole = (total: number | null) => total && Math.floor(total / count) + Number(index < total % count);
  return { inputTokens: whole(inputTokens), outputTokens: whole(outputTokens), costUsd: costUsd && costUsd / count };
}

/** What was never reported stays null. */
export function totalUsage(usages: (Usage | null)[]): Usage | null {
  const known = usages.filter((usage) => usage !== null);
  const sum = (key: keyof Usage) =>
    known.reduce((total: number | null, usage) => usage[key] === null ? total : (total ?? 0) + usage[key], null);
  if (known.length === 0) return null;
  return { inputTokens: sum("inputTokens"), outputTokens: sum("outputTokens"), costUsd: sum("costUsd") };
}

/** What is left of `total` without `part`. */
export function usageLess(total: Usage, part: Usage | null | undefined): Usage {
  const less = (key: keyof Usage) => total[key] === null ? null : total[key] - (part?.[key] ?? 0);
  return { inputTokens: less("inputTokens"), outputTokens: less("outputTokens"), costUsd: less("costUsd") };
}

/** A run's usage without the reviewer's. What only the reviewer reported is null, and not 0. */
export function agentUsageOf({ usage, reviewerUsage }: Pick<Run, "usage" | "reviewerUsage">): Usage | null {
  if (!usage || !reviewerUsage) return usage;
  const { inputTokens, outputTokens, costUsd } = usageLess(usage, reviewerUsage);
  const own = { inputTokens: inputTokens || null, outputTokens: outputTokens || null, costUsd: costUsd || null };
  return Object.values(own).some(Boolean) ? own : null;
}

/** Whether the agent's cost is missing from the run's. Its reviewer may still have reported one. */
export function isUnpriced(run: Pick<Run, "usage" | "reviewerUsage">): boolean {
  return (agentUsageOf(run)?.costUsd ?? null) === null;
}
