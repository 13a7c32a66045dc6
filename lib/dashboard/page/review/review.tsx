import type { JSX } from "preact";
import { useLayoutEffect } from "preact/hooks";
import type { Change } from "../../../review/change.ts";
import { go, hrefWith, useAddress } from "../address.ts";
import { Choice, Empty, Pending, ViewHeader, Warnings } from "../parts/frame.tsx";
import { useQuery } from "../queries.ts";
import { useKeys } from "../shortcuts.ts";
import { counted } from "../words.ts";
import { ChangePane } from "./change.tsx";
import { useDecisions } from "./decisions.ts";
import { Outcomes } from "./outcomes.tsx";
import { isUndecided, Queue } from "./queue.tsx";

/** Below this width, review.css shows either the queue or one change. */
const SIDE_BY_SIDE = "(min-width: 1101px)";

export function ReviewView(): JSX.Element {
  const tab = useAddress().searchParams.get("show") === "decided" ? "decided" : "";
  return <Review key={tab} tab={tab} />;
}

/** What waits for a person comes before what waits for an agent. Of the decided changes, the newest come first. */
function inOrder(changes: Change[], tab: string): Change[] {
  if (tab) return changes.filter((change) => !isUndecided(change)).reverse();
  return ["pending", "revising"].flatMap((state) => changes.filter((change) => change.state === state));
}

function Review({ tab }: { tab: "decided" | "" }): JSX.Element {
  const selected = useAddress().searchParams.get("change");
  const list = useQuery("review list", { all: !!tab });
  const changes = inOrder(list.data?.changes ?? [], tab);
  const at = changes.findIndex(({ id }) => id === selected);
  const select = (change?: Change, replace = false) => go(hrefWith({ change: change?.id ?? null }), { replace });

  const decisions = useDecisions(({ name, result }) => {
    const decided = result!.changes.map(({ id }) => id);
    // A person who has moved on, or is writing in a dialog, is left where they are.
    if (name === "review restore" || !decided.includes(selected!) || document.querySelector("dialog[open]")) return;
    const waits = ({ id, state }: Change) => state === "pending" && !decided.includes(id) && !decisions.isDeciding(id);
    const next = [...changes.slice(at + 1), ...changes].find(waits);
    if (next) select(next);
  });
  // The choice goes into the address, so that a queue that reorders never swaps the change that is being read.
  useLayoutEffect(() => {
    if (!selected && changes.length > 0 && matchMedia(SIDE_BY_SIDE).matches) select(changes[0], true);
  }, [selected, changes.length > 0]);
  useLayoutEffect(() => scrollTo(0, 0), [selected]);
  useKeys({ j: changes[at + 1] && (() => select(changes[at + 1])), k: at > 0 && (() => select(changes[at - 1])) });

  const pending = changes.filter(({ state }) => state === "pending");
  const flagged = pending.filter(({ flags }) => flags.length > 0).length;
  const lead = tab
    ? "What was accepted or rejected."
    : pending.length === 0
    ? "What the agents changed."
    : `${counted(pending.length, "change")} to decide${flagged > 0 ? `, ${flagged} flagged` : ""}.`;
  const empty = (
    <Empty
      icon="check"
      tone={tab ? "quiet" : "good"}
      title={tab ? "Nothing is decided yet" : "Nothing waits for review"}
    >
      <p>{tab ? "Accepted and rejected changes show up here." : "Work that an agent lands shows up here."}</p>
    </Empty>
  );
  return (
    <div class={`review ${selected ? "reading" : ""}`}>
      <div class="review-side">
        <ViewHeader title="Review" lead={lead} />
        <Choice
          label="Which changes"
          parameter="show"
          options={[["", "Waiting"], ["decided", "Decided"]]}
          chosen={tab}
          clears={["change"]}
        />
        <Warnings of={list} />
        {!list.data
          ? <Pending of={list} />
          : changes.length > 0
          ? <Queue changes={changes} selected={selected} decisions={decisions} />
          : empty}
        {changes.length > 0 && (
          <p class="keys hint">
            <kbd>j</kbd>
            <kbd>k</kbd> changes <kbd>n</kbd>
            <kbd>p</kbd> files
          </p>
        )}
      </div>
      {selected && (list.data || list.failure) && (
        <ChangePane key={selected} id={selected} listed={changes[at]} decisions={decisions} />
      )}
      <Outcomes decisions={decisions} changes={list.data?.changes ?? []} />
    </div>
  );
}
