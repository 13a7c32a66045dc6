import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { BoardColumn, BoardItem } from "../../../backlog/board.ts";
import type { Overview } from "../../../reports/overview.ts";
import { DEFAULT_PRIORITY, formatRef, isClosed, type ItemStatus } from "../../../store/records.ts";
import { go, hrefWith, itemHref, useAddress } from "../address.ts";
import { Badge, Dot, toneOf } from "../parts/badge.tsx";
import { Empty, Pending, ViewHeader, Warnings } from "../parts/frame.tsx";
import { Icon } from "../parts/icon.tsx";
import { CommandLine } from "../parts/text.tsx";
import { useQuery } from "../queries.ts";
import { humanize, number } from "../words.ts";

const PAGE = 25;
const TYPING_PAUSE_MS = 200;

export function BoardView({ overview }: { overview: Overview }): JSX.Element {
  const { searchParams } = useAddress();
  const [componentId, typed] = [searchParams.get("component") ?? "", searchParams.get("search") ?? ""];
  const search = useDebounced(typed.trim());
  const [limit, setLimit] = useState(PAGE);
  const board = useQuery("work-item board", { componentId: componentId || undefined, search, limit });
  const tracked = overview.components.filter(({ provider }) => provider);
  const shown = tracked.filter(({ id }) => !componentId || id === componentId);
  const inReview = new Set(overview.awaitingReview.map(formatRef));
  const columns = board.data?.columns.filter(({ status, workItems }) => status !== "wont_do" || workItems.length > 0);

  return (
    <>
      <ViewHeader title="Board" lead="The most urgent on top, and the last finished.">
        <label class="search">
          <Icon name="search" />
          <input
            id="search"
            type="search"
            aria-label="Search items"
            placeholder="Search items"
            value={typed}
            onInput={({ currentTarget }) => go(hrefWith({ search: currentTarget.value }), { replace: true })}
          />
        </label>
        <select
          aria-label="Component"
          value={componentId}
          onChange={({ currentTarget }) => go(hrefWith({ component: currentTarget.value }))}
        >
          <option value="">All components</option>
          {tracked.map(({ id }) => <option key={id} value={id}>{id}</option>)}
        </select>
      </ViewHeader>
      <Warnings of={board} />
      {!columns
        ? <Pending of={board} />
        : columns.every(({ workItems }) => workItems.length === 0)
        ? <NoItems search={search} componentId={componentId} />
        : (
          <div class="board">
            {columns.map((column) => (
              <Column
                key={column.status}
                column={column}
                total={search ? null : countOf(shown, column.status)}
                inReview={inReview}
                onMore={() => setLimit(Math.min(limit * 2, 10_000))}
              />
            ))}
          </div>
        )}
    </>
  );
}

/** The text, once it has stopped changing. */
function useDebounced(text: string): string {
  const [debounced, setDebounced] = useState(text);
  useEffect(() => {
    const timer = setTimeout(() => setDebounced(text), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [text]);
  return debounced;
}

function NoItems({ search, componentId }: { search: string; componentId: string }): JSX.Element {
  if (search) {
    return (
      <Empty icon="search" title={`No item matches “${search}”`}>
        <p>The search looks at ids, titles and descriptions.</p>
        <a class="button" href="/board">Clear the filters</a>
      </Empty>
    );
  }
  const where = componentId ? ["--component", componentId] : [];
  return (
    <Empty icon="board" title="There are no work items yet">
      <p>Add one, and an agent can take it up.</p>
      <CommandLine words={["dev-nexus", "work-item", "create", ...where, "--status", "ready", "--title", "A task"]} />
    </Empty>
  );
}

function Column(
  { column: { status, workItems, more }, total, inReview, onMore }: {
    column: BoardColumn;
    total: number | null;
    inReview: Set<string>;
    onMore(): void;
  },
): JSX.Element {
  return (
    <section class={`column ${workItems.length === 0 ? "vacant" : ""}`} aria-label={humanize(status)}>
      <h2>
        <Dot tone={toneOf(status)} />
        {humanize(status)}
        <span class="total">{more && total !== null ? number(total) : `${workItems.length}${more ? "+" : ""}`}</span>
      </h2>
      <ul>
        {workItems.map((item) => <Card key={formatRef(item)} item={item} isInReview={inReview.has(formatRef(item))} />)}
      </ul>
      {more && <button type="button" class="more" onClick={onMore}>Show more</button>}
    </section>
  );
}

function Card({ item, isInReview }: { item: BoardItem; isInReview: boolean }): JSX.Element {
  const { title, status, priority, labels, claim, waitsFor } = item;
  return (
    <li>
      <a class="card item-card" href={itemHref(formatRef(item))}>
        <span class="ref">{formatRef(item)}</span>
        <span class="title">{title}</span>
        <span class="badges">
          {priority !== DEFAULT_PRIORITY && !isClosed(status) && (
            <Badge tone={priority < DEFAULT_PRIORITY ? "bad" : "quiet"}>P{priority}</Badge>
          )}
          {isInReview && <Badge tone="busy" icon="review">Awaits review</Badge>}
          {claim && <Badge tone="busy" icon="person">{claim.owner}</Badge>}
          {waitsFor.slice(0, 3).map((ref) => <Badge key={ref} tone="warn" icon="clock">Waits for {ref}</Badge>)}
          {waitsFor.length > 3 && <Badge tone="warn">and {waitsFor.length - 3} more</Badge>}
          {labels.slice(0, 4).map((label) => <Badge key={label}>{label}</Badge>)}
        </span>
      </a>
    </li>
  );
}

/** How many items have this status, or null if one of the trackers is not counted. */
function countOf(components: Overview["components"], status: ItemStatus): number | null {
  const tracked = components.filter(({ provider }) => provider);
  return tracked.every(({ itemCounts }) => itemCounts)
    ? tracked.reduce((sum, { itemCounts }) => sum + itemCounts![status], 0)
    : null;
}
