import type { ComponentChildren, JSX } from "preact";
import { useState } from "preact/hooks";
import type { Overview } from "../../../reports/overview.ts";
import { formatRef } from "../../../store/records.ts";
import type { Needs } from "../needs.ts";
import { Empty, Pending, Problem, Section, ViewHeader, Warnings } from "../parts/frame.tsx";
import { RunList } from "../parts/run-list.tsx";
import { CommandLine } from "../parts/text.tsx";
import { CostTile, proofOf, Tile } from "../parts/tiles.tsx";
import { useQuery } from "../queries.ts";
import { counted, number } from "../words.ts";
import { BlockedCard, ContradictedCard, HoldCard, ReviewCard, UnmergedCard } from "./need-cards.tsx";
import { RequestCard } from "./request-card.tsx";

const useLastDay = () => useQuery("automation history", { hours: 24, totalsOnly: true });

/** Prefetches the view's totals while the status is still loading. */
export function EarlyTotals(): null {
  useLastDay();
  return null;
}

export function NeedsYouView({ overview, needs }: { overview: Overview; needs?: Needs }): JSX.Element {
  const history = useLastDay();
  const { liveRuns, claims, components, runs } = overview;
  const eligible = components.map(({ eligibleWorkItemCount }) => eligibleWorkItemCount);
  return (
    <>
      <ViewHeader title="Needs you" lead="What waits for you, and how the last day went." />
      {needs && history.data
        ? (
          <div class="tiles card">
            <Tile label="Waiting for you" value={number(needs.count)} tone={needs.count > 0 && "warn"}>
              {needs.hold ? "The loop is held" : needs.count > 0 ? "Listed below" : "All clear"}
            </Tile>
            <Tile label="Running" value={number(liveRuns.length)} tone={liveRuns.length > 0 && "busy"} href="/now">
              {claims.length > 0
                ? `${counted(claims.length, "item")} claimed`
                : eligible.some(Boolean)
                ? "Work is eligible"
                : eligible.includes(null)
                ? "A tracker cannot be read"
                : "No work is eligible"}
            </Tile>
            <Tile label="Finished in 24 h" value={number(history.data.totals.itemsFinished)} href="/history">
              {proofOf(history.data.totals)}
            </Tile>
            <CostTile label="Cost in 24 h" timeline={history.data} href="/history" />
          </div>
        )
        : <Pending of={history} />}
      <Warnings of={useQuery("status")} />
      {needs && <NeedList overview={overview} needs={needs} />}
      {runs.length > 0 && (
        <Section title="Latest runs" aside={<a class="link" href="/history">All history</a>}>
          <RunList runs={runs.toReversed()} />
        </Section>
      )}
    </>
  );
}

function NeedList({ overview, needs }: { overview: Overview; needs: Needs }): JSX.Element {
  const { hold, blocked, blockedCount, contradicted, count, failure } = needs;
  if (count === 0 && !failure) {
    return (
      <Empty icon="check" tone="good" title="Nothing needs you">
        <p>Questions, work to review, blocked items, false reports and brakes show up here.</p>
        {overview.runs.length === 0 && overview.status !== "disabled" && (
          <CommandLine
            words={overview.status === "idle"
              ? ["dev-nexus", "automation", "enqueue", "--title", "Your first task"]
              : ["dev-nexus", "run"]}
          />
        )}
      </Empty>
    );
  }
  return (
    <>
      <Problem failure={failure} />
      <ul class="card rows needs" aria-label="Waiting for you">
        {hold && <HoldCard hold={hold} />}
        <Few noun="request">{overview.openRequests.map((each) => <RequestCard key={each.id} request={each} />)}</Few>
        <Few noun="review">
          {overview.awaitingReview.map((each) => (
            <ReviewCard key={formatRef(each)} review={each} all={overview.awaitingReview} />
          ))}
        </Few>
        <Few noun="component">
          {overview.unmergedWork.map((work) => <UnmergedCard key={work.componentId} work={work} />)}
        </Few>
        <Few noun="contradicted run">
          {contradicted.map((run) => <ContradictedCard key={run.id + run.startedAt} run={run} />)}
        </Few>
        <Few noun="blocked item">{blocked.map((item) => <BlockedCard key={formatRef(item)} item={item} />)}</Few>
        {blockedCount > blocked.length && (
          <li>
            <a class="more" href="/board">See all {number(blockedCount)} blocked items on the board</a>
          </li>
        )}
      </ul>
    </>
  );
}

const FEW = 4;

/** The first few of a kind, so that no kind pushes the others out of sight. */
function Few({ noun, children }: { noun: string; children: ComponentChildren[] }): JSX.Element {
  const [limit, setLimit] = useState(FEW);
  const next = Math.min(children.length - limit, 10);
  return (
    <>
      {children.slice(0, limit)}
      {next > 0 && (
        <li>
          <button type="button" class="more" onClick={() => setLimit(limit + next)}>
            Show {counted(next, `more ${noun}`)}
          </button>
        </li>
      )}
    </>
  );
}
