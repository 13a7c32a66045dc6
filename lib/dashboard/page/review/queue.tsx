import type { JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Change } from "../../../review/change.ts";
import { hrefWith } from "../address.ts";
import { Badge, StatusBadge } from "../parts/badge.tsx";
import { ChangeBadges, Size } from "../parts/change-facts.tsx";
import { counted, shortId, spendOf } from "../words.ts";
import type { Decisions } from "./decisions.ts";

export const isUndecided = ({ state }: Change): boolean => state === "pending" || state === "revising";

const PAGE = 50;

interface Props {
  changes: Change[];
  selected: string | null;
  decisions: Decisions;
}

export function Queue({ changes, selected, decisions }: Props): JSX.Element {
  const [asked, setAsked] = useState(PAGE);
  const limit = Math.max(asked, changes.findIndex(({ id }) => id === selected) + 2);
  const list = useRef<HTMLUListElement>(null);
  useLayoutEffect(() => list.current!.querySelector("[aria-current=true]")?.scrollIntoView({ block: "nearest" }), [
    selected,
  ]);
  return (
    <ul class="card rows queue" aria-label="Changes" ref={list}>
      {changes.slice(0, limit).map((change) => {
        const { id, title, state, files } = change;
        const spend = spendOf(change);
        return (
          <li key={id}>
            <a href={hrefWith({ change: id })} aria-current={id === selected}>
              <span class="between">
                <span class="ref">{shortId(id)}</span>
                {decisions.isDeciding(id)
                  ? <Badge tone="busy" icon="clock">Deciding</Badge>
                  : state !== "pending" && <StatusBadge status={state} />}
              </span>
              <span class="title">{title}</span>
              <ChangeBadges change={change} />
              <span class="between">
                <span class="meta">
                  <span>{counted(files.length, "file")}</span>
                  <Size of={change} />
                </span>
                {spend && <span class="meta">{spend}</span>}
              </span>
            </a>
          </li>
        );
      })}
      {changes.length > limit && (
        <li>
          <button type="button" class="more" onClick={() => setAsked(limit + PAGE)}>Show more</button>
        </li>
      )}
    </ul>
  );
}
