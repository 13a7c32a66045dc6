import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { BoardColumn, BoardItem } from "../../../backlog/board.ts";
import type { Overview } from "../../../reports/overview.ts";
import { DEFAULT_PRIORITY, formatRef, isClosed, type ItemStatus } from "../../../store/records.ts";
import { go, hrefWith, itemHref, useAddress } from "../address.ts";
import { Badge, Dot, toneOf } from "../parts/badge.tsx";
import { Empty, Pending, ViewHeader, Warnings } from "../parts/frame.tsx";
import { Icon } from "../parts/icon.tsx";
import { useQuery } from "../queries.ts";
import { useKeys } from "../shortcuts.ts";
import { humanize, number } from "../words.ts";
import { MakeReady } from "./item-form.tsx";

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
  const inReview = new Set([
    ...overview.awaitingReview.map(formatRef),
    ...overview.toReview.filter(({ state }) => state === "pending").map(({ id }) => id),
  ]);
  const columns = board.data?.columns.filter(({ status, workItems }) => status !== "wont_do" || workItems.length > 0);
  useKeys({ n: tracked.length > 0 && (() => go(hrefWith({ add: "item" }))) });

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
        {tracked.length > 0 && (
          <a class="button primary" href={hrefWith({ add: "item" })} aria-keyshortcuts="n">
            <Icon name="plus" />New item
          </a>
        )}
      </ViewHeader>
      <Warnings of={board} />
      {!columns
        ? <Pending of={board} />
        : columns.every(({ workItems }) => workItems.length === 0)
        ? <NoItems search={search} />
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

function NoItems({ search }: { search: string }): JSX.Element {
  if (search) {
    return (
      <Empty icon="search" title={`No item matches “${search}”`}>
        <p>The search looks at ids, titles and descriptions.</p>
        <a class="button" href="/board">Clear the filters</a>
      </Empty>
    );
  }
  return (
    <Empty icon="board" title="There are no work items yet">
      <p>Add one, and an agent can take it up.</p>
      <a class="button" href={hrefWith({ add: "item" })}>Add an item</a>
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
    <li class="card item-card">
      <a href={itemHref(formatRef(item))}>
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
      <MakeReady address={formatRef(item)} status={status} class="make-ready" />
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
