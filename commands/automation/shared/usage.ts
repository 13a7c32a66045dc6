import type { Usage } from "../../../lib/store/records.ts";

function compact(count: number): string {
  if (count < 1000) return `${count}`;
  return count < 999_950 ? `${(count / 1e3).toFixed(1)}k` : `${(count / 1e6).toFixed(2)}M`;
}

export const formatUsd = (amount: number): string => `$${amount.toFixed(amount > 0 && amount < 0.1 ? 4 : 2)}`;

/** Formats usage as `12.3k tokens, $0.42`. Unknown values are left out. */
export function describeUsage(usage: Usage | null): string {
  if (!usage) return "";
  const { inputTokens, outputTokens, costUsd } = usage;
  return [
    (inputTokens ?? outputTokens) !== null && `${compact((inputTokens ?? 0) + (outputTokens ?? 0))} tokens`,
    costUsd !== null && formatUsd(costUsd),
  ].filter(Boolean).join(", ");
}
