import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Timeline } from "../../../reports/timeline.ts";
import { hrefWith, useAddress } from "../address.ts";
import { Choice, Empty, Pending, Section, ViewHeader } from "../parts/frame.tsx";
import { Icon } from "../parts/icon.tsx";
import { RunList } from "../parts/run-list.tsx";
import { CommandLine } from "../parts/text.tsx";
import { CostTile, proofOf, Tile } from "../parts/tiles.tsx";
import { useQuery } from "../queries.ts";
import { clockTime, number } from "../words.ts";
import { OutcomeBars, SpendChart, WorkLeftChart } from "./history-charts.tsx";

const SPANS: [hours: string, name: string][] = [["24", "24 hours"], ["168", "7 days"], ["720", "30 days"], [
  "8760",
  "Year",
]];
const FILTERS = [
  { key: "", name: "All", input: {} },
  { key: "completed", name: "Completed", input: { status: "completed" } },
  { key: "failed", name: "Failed", input: { status: "failed" } },
  { key: "blocked", name: "Blocked", input: { status: "blocked" } },
  { key: "contradicted", name: "Contradicted", input: { verdict: "contradicted" } },
];
const PAGE = 25;

export function HistoryView(): JSX.Element {
  const { searchParams } = useAddress();
  const [hours] = SPANS.find(([hours]) => hours === searchParams.get("hours")) ?? SPANS[0];
  const history = useQuery("automation history", { hours: Number(hours) });
  const timeline = history.data;
  // Asked for here, so that the list need not wait until the charts are drawn.
  const listing = useListing(Number(hours));
  return (
    <>
      <ViewHeader title="History" lead="What got done, whether it is proven, and what it cost.">
        <Choice label="Time span" parameter="hours" options={SPANS} chosen={hours} clears={["since", "until"]} />
      </ViewHeader>
      {!timeline
        ? <Pending of={history} />
        : timeline.periods.length === 0
        ? (
          <Empty icon="chart" title="No run started in this time">
            <p>Look further back, or put an agent to work.</p>
            <CommandLine words={["dev-nexus", "run"]} />
          </Empty>
        )
        : (
          <>
            <Totals timeline={timeline} />
            <OutcomeBars timeline={timeline} />
            <div class="charts">
              <WorkLeftChart timeline={timeline} />
              <SpendChart timeline={timeline} />
            </div>
            <Runs {...listing} />
          </>
        )}
    </>
  );
}

function Totals({ timeline }: { timeline: Timeline }): JSX.Element {
  const { runs, outcomes, verdicts, itemsFinished } = timeline.totals;
  const trouble = outcomes.failed + outcomes.blocked;
  return (
    <div class="tiles card">
      <Tile label="Runs" value={number(runs)}>{trouble > 0 ? number(trouble) : "None"} failed or blocked</Tile>
      <Tile label="Items finished" value={number(itemsFinished)}>{proofOf(timeline.totals)}</Tile>
      <Tile label="Contradicted" value={number(verdicts.contradicted)} tone={verdicts.contradicted > 0 && "bad"}>
        {number(verdicts.unconfirmed)} with nothing to check
      </Tile>
      <CostTile label="Cost" timeline={timeline} />
    </div>
  );
}

/** The runs that the address asks for. */
function useListing(hours: number) {
  const { searchParams } = useAddress();
  const [since, until] = [searchParams.get("since"), searchParams.get("until")];
  const filter = FILTERS.find(({ key }) => key === searchParams.get("only")) ?? FILTERS[0];
  const [limit, setLimit] = useState(PAGE);
  const span = since && until ? { since, until } : { since: hoursAgo(hours) };
  const found = useQuery("automation find-runs", { ...filter.input, ...span, limit });
  return { found, filter, since, until, showMore: () => setLimit(Math.min(limit * 2, 10_000)) };
}

function Runs({ found, filter, since, until, showMore }: ReturnType<typeof useListing>): JSX.Element {
  const options = FILTERS.map(({ key, name }): [string, string] => [key, name]);
  return (
    <Section title="Runs" aside={<Choice label="Outcome" parameter="only" options={options} chosen={filter.key} />}>
      {since && until && (
        <p>
          <a class="button" href={hrefWith({ since: null, until: null })} title="Show all times">
            {clockTime(since)} to {clockTime(until)} <Icon name="cross" />
          </a>
        </p>
      )}
      {!found.data
        ? <Pending of={found} />
        : found.data.runs.length > 0
        ? <RunList runs={found.data.runs} />
        : <p class="aside card">No run matches.</p>}
      {found.data?.more && <button type="button" class="more" onClick={showMore}>Show more</button>}
    </Section>
  );
}

/** Rounded down to the hour, so that a query's key does not change on every render. */
function hoursAgo(hours: number): string {
  return new Date((Math.floor(Date.now() / 3_600_000) - hours) * 3_600_000).toISOString();
}
