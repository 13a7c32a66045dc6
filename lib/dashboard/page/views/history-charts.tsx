import type { JSX } from "preact";
import type { Period, Spend, Timeline } from "../../../reports/timeline.ts";
import { formatDuration, msBetween } from "../../../system/time.ts";
import { hrefWith, useAddress } from "../address.ts";
import { Dot, toneOf } from "../parts/badge.tsx";
import { Chart } from "../parts/chart.tsx";
import { Choice, Section } from "../parts/frame.tsx";
import { clockTime, compact, dollars, humanize, number } from "../words.ts";

const OUTCOMES = ["completed", "failed", "blocked", "skipped", "started"] as const;

/** The timeline: a bar for each period, which narrows the list of runs to it. */
export function OutcomeBars({ timeline: { periods, totals } }: { timeline: Timeline }): JSX.Element {
  const chosen = useAddress().searchParams.get("since");
  const highest = Math.max(...periods.map(({ runs }) => runs));
  const length = msBetween(periods[0].from, periods[0].to);
  const at = (time: string) => clockTime(time, { seconds: length < 60_000 });
  const legend = (
    <p class="legend">
      {OUTCOMES.filter((outcome) => totals.outcomes[outcome] > 0).map((outcome) => (
        <span key={outcome}>
          <Dot tone={toneOf(outcome)} />
          {humanize(outcome)} <strong>{number(totals.outcomes[outcome])}</strong>
        </span>
      ))}
    </p>
  );
  return (
    <div class="card padded">
      <Section title="Runs by outcome" aside={legend}>
        <div class={`bars ${chosen ? "narrowed" : ""}`}>
          {periods.map((period) => {
            const { from, to, outcomes, runs } = period;
            if (runs === 0) return <span key={from} class="bar" />;
            const label = `${at(from)}: ${describeOutcomes(period)}`;
            const href = hrefWith(from === chosen ? { since: null, until: null } : { since: from, until: to });
            return (
              <a key={from} class="bar" href={href} title={label} aria-label={label} aria-current={from === chosen}>
                {OUTCOMES.filter((outcome) =>
                  outcomes[outcome] > 0
                ).map((outcome) => (
                  <span
                    key={outcome}
                    class={toneOf(outcome)}
                    style={{ height: `${100 * outcomes[outcome] / highest}%` }}
                  />
                ))}
              </a>
            );
          })}
        </div>
        <p class="bar-axis">
          <span>{at(periods[0].from)}</span>
          <span>{formatDuration(length)} a bar</span>
          <span>now</span>
        </p>
      </Section>
    </div>
  );
}

function describeOutcomes({ outcomes }: Period): string {
  return OUTCOMES.filter((outcome) => outcomes[outcome] > 0)
    .map((outcome) => `${number(outcomes[outcome])} ${humanize(outcome).toLowerCase()}`).join(", ");
}

export function WorkLeftChart({ timeline: { periods } }: { timeline: Timeline }): JSX.Element {
  return (
    <div class="card padded">
      <Section title="Work left">
        {periods[0].openItems === null
          ? <p class="aside">Only local trackers keep a history of their open items.</p>
          : (
            <Chart
              label="open in local trackers"
              times={periods.map(({ to }) => to)}
              values={periods.map(({ openItems }) => openItems!)}
              tone="accent"
              format={number}
              isCount
            />
          )}
      </Section>
    </div>
  );
}

const MEASURES = [
  { key: "costUsd", name: "Cost", unit: "spent", limitKey: "maxUsd", format: dollars },
  { key: "tokens", name: "Tokens", unit: "tokens", limitKey: "maxTokens", format: compact },
  { key: "runs", name: "Runs", unit: "runs", limitKey: "maxRuns", format: number },
] as const satisfies { key: keyof Spend; [other: string]: unknown }[];

/** A measure that the budget limits is shown as the budget counts it. Any other adds up over the time span. */
export function SpendChart({ timeline: { periods, totals, budget } }: { timeline: Timeline }): JSX.Element {
  const wanted = useAddress().searchParams.get("measure");
  const known = MEASURES.filter(({ key, limitKey }) => totals[key] !== null || budget[limitKey]);
  const { key, unit, limitKey, format } = known.find(({ key }) => key === wanted) ??
    known.find(({ limitKey }) => budget[limitKey]) ?? known[0];
  const limit = budget[limitKey];
  let sum = 0;
  const values = periods.map((period) => limit ? period.budgetUsed![key] ?? 0 : sum += period[key] ?? 0);
  const window = budget.windowMs ? `within ${formatDuration(budget.windowMs)}` : "since the last resume";
  const options = known.map(({ key, name }): [string, string] => [key, name]);
  return (
    <div class="card padded">
      <Section
        title="Spend against the budget"
        aside={known.length > 1 && <Choice label="Measure" parameter="measure" options={options} chosen={key} />}
      >
        <Chart
          label={limit ? `${unit} ${window}` : `${unit}; budget.${limitKey} is not set`}
          times={periods.map(({ to }) => to)}
          values={values}
          limit={limit}
          tone="busy"
          format={format}
          isCount={key !== "costUsd"}
        />
      </Section>
    </div>
  );
}
