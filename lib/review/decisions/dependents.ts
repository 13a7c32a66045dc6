import { findAcross } from "../../backlog/item-address.ts";
import { pathsOf } from "../../git/diffs.ts";
import { applySpan, inverse } from "../../git/replay.ts";
import type { Workspace } from "../../project/workspace.ts";
import { formatRef, type ItemRef, parseRef } from "../../store/records.ts";
import { someOf } from "../../system/text/text.ts";
import type { Source } from "../../worktrees/source.ts";
import type { Part } from "../../worktrees/work-branch/state.ts";
import { type Entry, idOf } from "../read.ts";
import type { Refusal } from "./plan.ts";

// Which changes cannot be decided apart: by their items' blockers, or by their lines.

/** For each change, the items that its own waited for, directly or through others. */
export async function readBlockers(workspace: Workspace, entries: Entry[]): Promise<Map<string, Set<string>>> {
  const direct = new Map<string, ItemRef[]>();
  for (let wanted = entries.flatMap(({ ref }) => ref ?? []); wanted.length > 0;) {
    const items = await findAcross(workspace, wanted);
    for (const ref of wanted) {
      direct.set(formatRef(ref), items.get(formatRef(ref))?.blockedBy.map((id) => parseRef(id, ref.componentId)) ?? []);
    }
    wanted = [...direct.values()].flat().filter((ref) => !direct.has(formatRef(ref)));
  }
  return new Map(entries.map(({ id }) => {
    const all = new Set(direct.get(id)?.map(formatRef));
    for (const key of all) for (const ref of direct.get(key)!) all.add(formatRef(ref));
    return [id, all];
  }));
}

/** Puts each change after those that it waited for, which have fewer blockers than it has. */
export function blockersFirst(entries: Entry[], blockers: Map<string, Set<string>>): Entry[] {
  return entries.toSorted((a, b) => (blockers.get(a.id)?.size ?? 0) - (blockers.get(b.id)?.size ?? 0));
}

export const touchesAny = ({ landing }: Part, files: string[]): boolean =>
  files.length === 0 || pathsOf(landing.files).some((path) => files.includes(path));

/** Those of the `earlier` parts whose lines in `files` the part builds on. Sharing a file is not enough. */
export async function builtOn({ git }: Source, part: Part, earlier: Part[], files: string[]): Promise<Part[]> {
  const sharing = earlier.filter((each) => touchesAny(each, files));
  const needed: Part[] = [];
  let tree = part.landing.commit;
  for (const each of sharing.length > 1 ? sharing.toReversed() : []) {
    const without = await applySpan(git, tree, inverse(each.landing));
    if (without.conflicts.some((path) => files.includes(path))) needed.push(each);
    else tree = without.tree;
  }
  return needed.length > 0 ? needed : sharing;
}

export const idsOf = (parts: Part[]): string[] => [...new Set(parts.map(({ landing }) => idOf(landing)))];

export const inFiles = (files: string[]): string => files.length > 0 ? ` in ${someOf(files)}` : "";

/** `related` must be decided in the same step. */
export function depends(summary: string, related: string[], files: string[] = []): Refusal {
  const remedy = `To include ${related.join(", ")}, add --with-dependents.`;
  return { status: files.length > 0 ? "conflict" : "blocked", reason: "depends", summary, remedy, related, files };
}
