import type { ComponentChildren, JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { WorkItem } from "../../../backlog/claims/snapshot.ts";
import type { Overview } from "../../../reports/overview.ts";
import { DEFAULT_PRIORITY, type ItemStatus } from "../../../store/records.ts";
import { go, hrefWith, useAddress } from "../address.ts";
import { Problem } from "../parts/frame.tsx";
import { Icon } from "../parts/icon.tsx";
import { type Action, useAction } from "../queries.ts";

type Fields = Record<"title" | "description" | "priority" | "labels" | "blockedBy", string>;

const PRIORITIES = ["P0, most urgent", "P1", "P2, normal", "P3", "P4, least urgent"];
const BLANK: Fields = { title: "", description: "", priority: `${DEFAULT_PRIORITY}`, labels: "", blockedBy: "" };

/** Only the fields that were changed, so that an edit made elsewhere to another field is kept. */
function changedInput(before: Fields, after: Fields): Partial<Record<keyof Fields, unknown>> {
  const list = (text: string) => text.split(",").map((each) => each.trim()).filter(Boolean);
  const input = {
    title: after.title.trim(),
    description: after.description.trim() ? after.description : null,
    priority: Number(after.priority),
    labels: list(after.labels),
    blockedBy: list(after.blockedBy),
  };
  const isChanged = (name: keyof Fields) => before[name] !== after[name];
  return Object.fromEntries(Object.entries(input).filter(([name]) => isChanged(name as keyof Fields)));
}

export function NewItem({ overview }: { overview: Overview }): JSX.Element {
  const ids = overview.components.filter(({ provider }) => provider).map(({ id }) => id);
  const filter = useAddress().searchParams.get("component");
  const [componentId, setComponentId] = useState(ids.find((id) => id === filter) ?? ids[0]);
  const [isReady, setReady] = useState(false);
  const action = useAction();
  const close = () => go(hrefWith({ add: null }));
  async function save(input: object): Promise<void> {
    if (await action.run("work-item create", { ...input, componentId, status: isReady ? "ready" : "todo" })) close();
  }
  return (
    <ItemForm initial={BLANK} action={action} verb="Add item" onSave={save} onCancel={close}>
      {ids.length > 1 && (
        <label>
          Component
          <select value={componentId} onChange={({ currentTarget }) => setComponentId(currentTarget.value)}>
            {ids.map((id) => <option key={id} value={id}>{id}</option>)}
          </select>
        </label>
      )}
      <label>
        <input type="checkbox" checked={isReady} onChange={({ currentTarget }) => setReady(currentTarget.checked)} />
        Ready for an agent
      </label>
    </ItemForm>
  );
}

export function EditItem({ address, item, onDone }: { address: string; item: WorkItem; onDone(): void }): JSX.Element {
  const action = useAction();
  const [initial] = useState({
    title: item.title,
    description: item.description ?? "",
    priority: `${item.priority}`,
    labels: item.labels.join(", "),
    blockedBy: item.blockedBy.join(", "),
  });
  async function save(input: object): Promise<void> {
    if (Object.keys(input).length === 0 || await action.run("work-item update", { ...input, id: address })) onDone();
  }
  return <ItemForm initial={initial} action={action} verb="Save" onSave={save} onCancel={onDone} />;
}

interface FormProps {
  initial: Fields;
  action: Action;
  verb: string;
  onSave(input: object): void;
  onCancel(): void;
  children?: ComponentChildren;
}

function ItemForm({ initial, action, verb, onSave, onCancel, children }: FormProps): JSX.Element {
  const [fields, setFields] = useState(initial);
  const title = useRef<HTMLInputElement>(null);
  // The panel around the form takes the focus when it opens, which is after this effect.
  useLayoutEffect(() => queueMicrotask(() => title.current?.focus()), []);
  const bind = (name: keyof Fields) => ({
    value: fields[name],
    onInput({ currentTarget }: Event) {
      const { value } = currentTarget as HTMLInputElement;
      setFields((fields) => ({ ...fields, [name]: value }));
    },
  });
  const input = changedInput(initial, fields);
  function submit(event: Event): void {
    event.preventDefault();
    if (!action.isBusy) onSave(input);
  }
  return (
    <form class="form" data-edited={Object.keys(input).length > 0 || undefined} onSubmit={submit}>
      <label>
        Title
        <input ref={title} required {...bind("title")} />
      </label>
      <label>
        Description
        <textarea rows={9} placeholder="What is to be done, and how to tell that it is" {...bind("description")} />
      </label>
      <div class="pair">
        <label>
          Priority
          <select {...bind("priority")}>
            {PRIORITIES.map((name, value) => <option key={value} value={`${value}`}>{name}</option>)}
          </select>
        </label>
        <label>
          Labels
          <input placeholder="bug, parser" {...bind("labels")} />
        </label>
        <label>
          Blocked by
          <input placeholder="local-1, api:local-4" {...bind("blockedBy")} />
        </label>
      </div>
      {children}
      <Problem failure={action.failure} />
      <div class="actions">
        <button type="submit" class="button primary" aria-disabled={action.isBusy}>{verb}</button>
        <button type="button" class="button" onClick={onCancel}>Cancel</button>
      </div>
    </form>
  );
}

/** A button for an item that is not ready yet, or is blocked. */
export function MakeReady(props: { address: string; status: ItemStatus; class: string }): JSX.Element | null {
  const { run, isBusy, failure } = useAction();
  if (props.status !== "todo" && props.status !== "blocked") return null;
  const makeReady = () => run("work-item update", { id: props.address, status: "ready" });
  return (
    <>
      <button type="button" class={props.class} disabled={isBusy} onClick={makeReady}>
        <Icon name="play" />Make ready
      </button>
      <Problem failure={failure} />
    </>
  );
}
