import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Change } from "../../../review/change.ts";
import type { DecisionName } from "../../offered.ts";
import { hrefWith } from "../address.ts";
import { StatusBadge } from "../parts/badge.tsx";
import { Size } from "../parts/change-facts.tsx";
import { Pending, Warnings } from "../parts/frame.tsx";
import { Icon, type IconName } from "../parts/icon.tsx";
import { ItemLink } from "../parts/item-link.tsx";
import { Ago } from "../parts/time.tsx";
import { useQuery } from "../queries.ts";
import { useKeys } from "../shortcuts.ts";
import { counted, shortId, spendOf } from "../words.ts";
import { DecisionDialog } from "./decision-dialog.tsx";
import { type Decisions, hasSucceeded } from "./decisions.ts";
import { Diff } from "./diff/diff.tsx";
import { Evidence } from "./evidence.tsx";
import { isUndecided } from "./queue.tsx";
import { useRemarks } from "./remarks.ts";

const BUTTONS: [name: DecisionName, label: string, icon: IconName, key: string][] = [
  ["review reject", "Reject", "cross", "r"],
  ["review revise", "Revise", "pencil", "v"],
  ["review accept", "Accept", "check", "a"],
  ["review restore", "Restore", "undo", "u"],
];

function allows(change: Change, name: DecisionName): boolean {
  if (name === "review restore") return change.state === "rejected";
  return isUndecided(change) && (name !== "review revise" || change.workItemId !== null);
}

interface Props {
  id: string;
  /** Its entry in the queue, if it has one. The diff is read again when that changes. */
  listed?: Change;
  decisions: Decisions;
}

export function ChangePane({ id, listed, decisions }: Props): JSX.Element {
  const lastDecision = decisions.jobs.findLast((job) =>
    hasSucceeded(job) && job.result!.changes.some((each) => each.id === id)
  );
  const shown = useQuery("review show", { id }, JSON.stringify([listed, lastDecision?.id]));
  const [asked, setAsked] = useState<DecisionName>();
  const change = shown.data?.change ?? listed;
  // No decision is offered before the diff is on the screen.
  const isOffered = (name: DecisionName) => !!shown.data && allows(change!, name) && !decisions.isDeciding(change!.id);
  const ask = (name: DecisionName) => isOffered(name) && setAsked(name);
  const remarks = useRemarks(change?.id ?? id, () => ask("review revise"));
  useKeys(Object.fromEntries(BUTTONS.map(([name, , , key]) => [key, () => ask(name)])));

  const back = (
    <a class="back button plain" href={hrefWith({ change: null })} aria-label="Back to the queue">
      <Icon name="chevron" />
    </a>
  );
  if (!change) {
    return (
      <article class="change">
        {back}
        <Pending of={shown} />
      </article>
    );
  }
  const spend = spendOf(change);
  return (
    <article class="change" aria-label={change.id}>
      <header>
        {back}
        <h2 title={change.title}>{change.title}</h2>
        <div class="actions" role="group" aria-label="Decide">
          {BUTTONS.filter(([name]) => allows(change, name)).map(([name, label, icon, key]) => (
            <button
              key={name}
              type="button"
              class={`button ${name === "review accept" ? "primary" : ""}`}
              aria-keyshortcuts={key}
              aria-disabled={!isOffered(name)}
              onClick={() => ask(name)}
            >
              <Icon name={icon} />
              {label}
              {name === "review revise" && remarks.written.length > 0 && ` (${remarks.written.length})`}
              <kbd aria-hidden="true">{key}</kbd>
            </button>
          ))}
        </div>
      </header>
      <div class="actions">
        <StatusBadge status={change.state} />
        <p class="meta">
          <span class="ref">{change.workItemId ? <ItemLink address={change.id} /> : shortId(change.id)}</span>
          <span>{counted(change.commits.length, "commit")}{change.branch && ` on ${change.branch}`}</span>
          <span>
            <Size of={change} />
          </span>
          {spend && <span>{spend}</span>}
          <Ago time={change.landedAt} />
        </p>
      </div>
      <Warnings of={shown} />
      {shown.data
        ? (
          <>
            <Evidence shown={shown.data} />
            <Diff
              text={shown.data.diff}
              change={change}
              remarks={allows(change, "review revise") ? remarks : undefined}
            />
          </>
        )
        : <Pending of={shown} />}
      {asked && (
        <DecisionDialog
          name={asked}
          change={change}
          remarks={remarks}
          decisions={decisions}
          onClose={() => setAsked(undefined)}
        />
      )}
    </article>
  );
}
