import type { ComponentChildren, JSX } from "preact";
import type { RunTotals, Timeline } from "../../../reports/timeline.ts";
import { compact, counted, dollars, humanize, number } from "../words.ts";
import type { Tone } from "./badge.tsx";

/** One figure, and a line that puts it in context. */
export function Tile(
  { label, value, tone, href, children }: {
    label: string;
    value: string;
    tone?: Tone | false;
    href?: string;
    children: ComponentChildren;
  },
): JSX.Element {
  const Tag = href ? "a" : "div";
  return (
    <Tag class="tile" href={href}>
      <span class="tile-label">{label}</span>
      <strong class={tone || undefined}>{value}</strong>
      <span class="tile-note">{children}</span>
    </Tag>
  );
}

export function proofOf({ runs, outcomes, verdicts }: RunTotals): string {
  const ended = runs - outcomes.started;
  return ended === 0 ? "No run has ended" : `${number(verdicts.confirmed)} of ${counted(ended, "run")} confirmed`;
}

/** An unreported cost is shown as unknown, never as zero. */
export function CostTile({ label, timeline, href }: { label: string; timeline: Timeline; href?: string }): JSX.Element {
  const { costUsd, tokens, runs, unpricedRuns } = timeline.totals;
  const notes = [
    tokens !== null && `${compact(tokens)} tokens`,
    costUsd === null ? "no cost reported" : unpricedRuns > 0 && `${counted(unpricedRuns, "run")} unpriced`,
  ];
  return (
    <Tile label={label} value={costUsd === null ? "–" : dollars(costUsd)} href={href}>
      {runs === 0 ? "Nothing spent" : humanize(notes.filter(Boolean).join(", "))}
    </Tile>
  );
}
