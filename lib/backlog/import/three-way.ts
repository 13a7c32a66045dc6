import * as z from "zod";
import { itemTitle, longText, shortName } from "../../store/items/fields.ts";
import { blankItem, type ItemChanges } from "../../store/items/local-records.ts";
import type { Origin } from "../../store/items/origins.ts";
import { isClosed, type ItemStatus, type TrackedItem } from "../../store/records.ts";
import { check, valueOrThrow } from "../../system/text/schema.ts";
import { type Backlog, nameOf, type SourceItem } from "./source.ts";

// A repeated import compares the file and the item with the base, which is what the file said last time.
// It takes only what changed in the file, so it never undoes what happened here.

type Fields = Origin["fields"];

/** Items from other tools have the same limits as any other. */
export function refuseOversized({ items }: Backlog, source: string): void {
  const schema = z.object({
    title: itemTitle,
    description: longText.nullish(),
    labels: z.array(shortName).optional(),
    assignees: z.array(shortName).optional(),
    milestone: shortName.nullish(),
    comments: z.array(z.object({ body: longText })).optional(),
  });
  for (const item of items) {
    valueOrThrow(check(schema, item, { bulk: true }), `${source}, item ${nameOf(item)}`, "invalid_import");
  }
}

/** An agent sees one item at a time, so a subtask's text says what it is part of. */
export function sourceFields(item: SourceItem, parentTitle?: string): Fields {
  const { title, priority, milestone, labels, assignees } = item;
  const description = parentTitle
    ? [item.description, `Part of: ${parentTitle}`].filter(Boolean).join("\n\n")
    : item.description;
  return { title, description, priority, milestone, labels, assignees };
}

/** A field that changed on both sides keeps its value here, and its old base, so that it is reported each time. */
export function mergeFields(
  here: TrackedItem,
  theirs: Fields,
  base?: Fields,
): { changes: ItemChanges; base: Fields; hasConflict: boolean } {
  if (!base) return { changes: theirs, base: theirs, hasConflict: false };
  const result = { changes: {} as ItemChanges, base: { ...base }, hasConflict: false };
  const blank = blankItem(here.id, here.createdAt);
  for (const name of ["title", "description", "priority", "milestone"] as const) {
    const [value, former = blank[name]] = [theirs[name], base[name]];
    if (value === undefined || value === former) continue;
    if (here[name] !== former && here[name] !== value) result.hasConflict = true;
    else for (const target of [result.changes, result.base]) Object.assign(target, { [name]: value });
  }
  for (const name of ["labels", "assignees"] as const) {
    const [values, former = []] = [theirs[name], base[name]];
    if (!values) continue;
    const kept = here[name].filter((each) => values.includes(each) || !former.includes(each));
    result.changes[name] = [...kept, ...values.filter((each) => !former.includes(each))];
    result.base[name] = values;
  }
  return result;
}

/** The base is the status that an import last gave the item. A closed item is never opened again. */
export function mergeStatus(
  here: ItemStatus,
  { state, caveat }: Pick<SourceItem, "state" | "caveat">,
  origin: Origin | undefined,
  statuses: { open?: ItemStatus; waiting: ItemStatus },
): { value: ItemStatus; base: ItemStatus; staysClosed?: boolean } {
  const base = origin?.status;
  const former = base ?? here;
  const unchanged = { value: here, base: former };
  if (state && state !== "open") {
    if (state === base) return unchanged;
    return { value: isClosed(here) && here !== base ? here : state, base: state };
  }
  if (isClosed(former) && isClosed(here)) return { ...unchanged, staysClosed: state === "open" };
  // It was reopened on both sides, so the file may close it again.
  if (isClosed(former)) return state ? { value: here, base: "todo" } : unchanged;
  // A status that is not known may mean done, so `--status` does not apply to it.
  if (here !== former || caveat?.kind === "unknown") return unchanged;
  // A file without statuses does not say that the wait is over.
  if (origin?.isWaiting && !state && !caveat) return unchanged;
  const value = caveat?.kind === "waiting" ? statuses.waiting : statuses.open ?? (origin?.isWaiting && "todo");
  return value ? { value, base: value } : unchanged;
}
