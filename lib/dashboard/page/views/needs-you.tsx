import type { ComponentChildren, JSX } from "preact";
import { useState } from "preact/hooks";
import type { Overview } from "../../../reports/overview.ts";
import { formatRef } from "../../../store/records.ts";
import { Empty, Pending, Section, ViewHeader, Warnings } from "../parts/frame.tsx";
import { RunList } from "../parts/run-list.tsx";
import { CommandLine } from "../parts/text.tsx";
import { CostTile, proofOf, Tile } from "../parts/tiles.tsx";
import { useQuery } from "../queries.ts";
import { counted, number } from "../words.ts";
import { AttentionCard, ChangeCard, ReviewCard, UnmergedCard } from "./need-cards.tsx";
import { RequestCard } from "./request-card.tsx";

const useLastDay = () => useQuery("automation history", { hours: 24, totalsOnly: true });

/** Prefetches the view's totals while the status is still loading. */
export function EarlyTotals(): null {
  useLastDay();
  return null;
}

export function NeedsYouView({ overview }: { overview: Overview }): JSX.Element {
  const history = useLastDay();
  const { attention, liveRuns, claims, components, runs } = overview;
  const isHeld = attention.some(({ kind }) => kind === "brake");
  const eligible = components.map(({ eligibleWorkItemCount }) => eligibleWorkItemCount);
  return (
    <>
      <ViewHeader title="Needs you" lead="What waits for you, and how the last day went." />
      {history.data
        ? (
          <div class="tiles card">
            <Tile label="Waiting for you" value={number(attention.length)} tone={attention.length > 0 && "warn"}>
              {isHeld ? "The loop is held" : attention.length > 0 ? "Listed below" : "All clear"}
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
      <NeedList overview={overview} />
      <ToReview overview={overview} />
      {runs.length > 0 && (
        <Section title="Latest runs" aside={<a class="link" href="/history">All history</a>}>
          <RunList runs={runs.toReversed()} />
        </Section>
      )}
    </>
  );
}

function NeedList({ overview }: { overview: Overview }): JSX.Element {
  const { attention, openRequests } = overview;
  if (attention.length === 0) {
    return (
      <Empty icon="check" tone="good" title="Nothing needs you">
        <p>Questions, blocked items, risky changes, false reports and brakes show up here.</p>
        {overview.runs.length === 0 && overview.status !== "disabled" && (
          <CommandLine
            words={overview.status === "idle" ? ["dev-nexus", "add", "Your first task"] : ["dev-nexus", "run"]}
          />
        )}
      </Empty>
    );
  }
  const cardOf = (entry: Overview["attention"][number]) => {
    // A question can be answered in place. Its remedy names the request.
    const request = entry.kind === "question" && openRequests.find(({ id }) => entry.remedy.includes(` ${id} `));
    return request ? <RequestCard key={entry.id} request={request} /> : <AttentionCard key={entry.id} entry={entry} />;
  };
  return (
    <ul class="card rows needs" aria-label="Waiting for you">
      {[...new Set(attention.map(({ kind }) => kind))].map((kind) => (
        <Few key={kind}>{attention.filter((entry) => entry.kind === kind).map(cardOf)}</Few>
      ))}
    </ul>
  );
}

function ToReview(
  { overview: { toReview, awaitingReview, unmergedWork } }: { overview: Overview },
): JSX.Element | null {
  const handedOff = new Set(awaitingReview.map(formatRef));
  const changes = toReview.filter(({ id }) => !handedOff.has(id));
  if (changes.length + awaitingReview.length + unmergedWork.length === 0) return null;
  return (
    <Section title="To review">
      <ul class="card rows needs">
        <Few>{changes.map((change) => <ChangeCard key={change.id} change={change} />)}</Few>
        <Few>
          {awaitingReview.map((each) => <ReviewCard key={formatRef(each)} review={each} all={awaitingReview} />)}
        </Few>
        <Few>{unmergedWork.map((work) => <UnmergedCard key={work.componentId} work={work} />)}</Few>
      </ul>
    </Section>
  );
}

const FEW = 4;

/** The first few of a kind, so that no kind pushes the others out of sight. */
function Few({ children }: { children: ComponentChildren[] }): JSX.Element {
  const [limit, setLimit] = useState(FEW);
  const next = Math.min(children.length - limit, 10);
  return (
    <>
      {children.slice(0, limit)}
      {next > 0 && (
        <li>
          <button type="button" class="more" onClick={() => setLimit(limit + next)}>
            Show {number(next)} more
          </button>
        </li>
      )}
    </>
  );
}
