import type { Origin } from "../../store/items/origins.ts";
import { fold } from "../../system/text/text.ts";
import type { Entry } from "./matching.ts";
import { isOpen, nameOf, type Reading, type SourceItem } from "./source.ts";

// Turns a file's blockers, subtasks and order into blockers between the items here.

export interface Links {
  /** Undefined if the file has no field for blockers. */
  named?: string[];
  implied: string[];
  /** Its parent, that one's parent, and so on. */
  ancestors: SourceItem[];
  hasMissingBlocker: boolean;
}

/**
 * A parent waits for its subtasks, and a subtask for whatever blocks its parent. `ids` has each item's id here, and
 * `earlier` the items from former imports that the file may name.
 */
export function resolveLinks(
  entries: Entry[],
  ids: Map<SourceItem, string>,
  earlier: Origin[],
  { leftOut, notes }: Reading,
): Map<SourceItem, Links> {
  const items = entries.map(({ item }) => item);
  const byId = new Map([...ids].map(([item, id]) => [id, item]));
  // Of several items with one name, the last that is set wins: an id before a title, and the first in the file.
  const known = new Map(earlier.map(({ key, itemId }) => [key, itemId]));
  for (const field of ["title", "alias", "id"] as const) {
    for (const item of items.toReversed()) if (item[field]) known.set(fold(item[field]), ids.get(item)!);
  }
  const find = (name: string) => known.get(fold(name)) ?? known.get(fold(name.replace(/^#/, "")));
  const missing = "Blockers that name an item which is not in the file";
  const links = new Map<SourceItem, Links>(items.map((item) => [item, {
    implied: item.after?.map((other) => ids.get(other)!) ?? [],
    ancestors: [],
    hasMissingBlocker: false,
  }]));
  const findAll = (item: SourceItem, names: string[], relation: "waits for" | "blocks") =>
    names.flatMap((name) => {
      const found = find(name) ? [find(name)] : name.split(/\s+/).map(find);
      if (found.every(Boolean)) return found as string[];
      leftOut.add(missing, `${nameOf(item)} ${relation} ${name}`);
      if (relation === "waits for") links.get(item)!.hasMissingBlocker = true;
      return [];
    });

  for (const item of items) links.get(item)!.named = item.blockedBy && findAll(item, item.blockedBy, "waits for");
  const parents = new Map<SourceItem, SourceItem>();
  for (const item of items) {
    for (const id of findAll(item, item.blocks ?? [], "blocks")) {
      const blocked = links.get(byId.get(id)!);
      if (blocked) (blocked.named ??= []).push(ids.get(item)!);
      else leftOut.add(missing, `${nameOf(item)} blocks ${id}`);
    }
    const parent = typeof item.parent === "string" ? byId.get(find(item.parent) ?? "") : item.parent;
    if (parent && parent !== item) parents.set(item, parent);
    else if (typeof item.parent === "string") {
      leftOut.add("Parents that are not in the file", `${item.parent} of ${nameOf(item)}`);
    }
  }
  for (const [item, parent] of parents) {
    links.get(parent)!.implied.push(ids.get(item)!);
    if (isOpen(item) && !isOpen(parent)) notes.add("Open subtasks of a closed item", nameOf(item));
  }
  const ancestorsOf = (item?: SourceItem) => {
    const ancestors = new Set<SourceItem>();
    for (let next = item && parents.get(item); next && !ancestors.has(next); next = parents.get(next)) {
      ancestors.add(next);
    }
    return ancestors;
  };
  for (const item of parents.keys()) {
    const ancestors = links.get(item)!.ancestors = [...ancestorsOf(item)];
    for (const ancestor of ancestors.filter(isOpen)) {
      // An epic often names its own subtasks as its blockers. These must not block each other.
      const outside = links.get(ancestor)!.named?.filter((id) => !ancestorsOf(byId.get(id)).has(ancestor));
      links.get(item)!.implied.push(...outside ?? []);
    }
  }
  return links;
}

/** Which item waits for which. It takes no blocker that would make items wait for each other. */
export class WaitGraph {
  readonly #blockers = new Map<string, Set<string>>();
  readonly #awaited = new Set<string>();

  blockersOf(id: string): string[] {
    return [...this.#blockers.get(id) ?? []];
  }

  /** False if the blocker would close a cycle. */
  add(id: string, blocker: string): boolean {
    // Most items are awaited by none yet, which spares a search through a long chain.
    if (id === blocker || (this.#awaited.has(id) && this.#waitsFor(blocker, id))) return false;
    this.#blockers.set(id, (this.#blockers.get(id) ?? new Set<string>()).add(blocker));
    this.#awaited.add(blocker);
    return true;
  }

  #waitsFor(start: string, goal: string): boolean {
    const reached = new Set([start]);
    for (const id of reached) {
      if (id === goal) return true;
      for (const blocker of this.#blockers.get(id) ?? []) reached.add(blocker);
    }
    return false;
  }
}
