import * as z from "zod";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import type { Style, Text } from "../../lib/command/output/style.ts";
import { nonBlank } from "../../lib/system/text/schema.ts";
import { formatBytes } from "../../lib/system/text/text.ts";
import type { RemovedWorktree } from "../../lib/worktrees/remove/trash.ts";
import { type ListedWorktree, listWorktrees } from "../../lib/worktrees/status/list.ts";
import type { OtherWorktree } from "../../lib/worktrees/status/other-worktrees.ts";
import { runAlone } from "../terminal.ts";

interface Listing {
  worktrees: ListedWorktree[];
  others?: OtherWorktree[];
  removed?: RemovedWorktree[];
  trashBytes?: number;
}

/**
 * `dirty` comes from `git status`, so it misses edits to files marked `assume-unchanged` or `skip-worktree`. A worktree
 * that was moved with `git worktree move` is no longer DevNexus's.
 */
const command = defineProjectCommand({
  name: "worktree list",
  summary: "List the worktrees, and compare each with the target branch",
  example: "--component core",
  writes: false,
  input: {
    componentId: field(nonBlank.optional(), "Only this component's", { flag: "component", value: "ID" }),
    removed: field(z.boolean().optional(), "Also list the removed ones that can be restored"),
    all: field(z.boolean().optional(), "Also list the worktrees that DevNexus did not make"),
  },
  async run(workspace, { componentId, removed, all }): Promise<Listing> {
    const listing: Listing = { worktrees: await listWorktrees(workspace, componentId) };
    if (all) {
      const { listOtherWorktrees } = await import("../../lib/worktrees/status/other-worktrees.ts");
      listing.others = await listOtherWorktrees(workspace, componentId);
    }
    if (removed) {
      const { listRemoved } = await import("../../lib/worktrees/remove/trash.ts");
      listing.removed = listRemoved(workspace, componentId);
      listing.trashBytes = listing.removed.reduce((sum, { bytes }) => sum + bytes, 0);
    }
    return listing;
  },
  render: ({ worktrees, others, removed, trashBytes }, style) => [
    worktrees.length > 0
      ? table(worktrees, style)
      : others?.length
      ? "DevNexus has made no worktree."
      : "There is no worktree.",
    !!others?.length && ["", "Not made by DevNexus:", othersTable(others, style)],
    removed && ["", removed.length > 0 ? trashTable(removed, style) : "The trash is empty."],
    !!trashBytes && `These take ${formatBytes(trashBytes)}. To delete them: dev-nexus worktree prune --empty-trash`,
    worktrees.length === 0 && !removed && style.next("worktree prepare --work-item ID"),
  ],
});

function table(worktrees: ListedWorktree[], style: Style): Text {
  return style.table(
    ["NAME", "ITEM", "BRANCH", "FILES", "AHEAD", "BEHIND", "MERGED", "HOLDER", "LOCK"],
    worktrees.map((
      { name, workItem, branchName, presence, dirty, ahead, behind, merged, holder, lock, unfinished },
    ) => [
      name,
      workItem?.id,
      branchName ?? "(detached)",
      unfinished && presence === "present"
        ? style.yellow(`unfinished ${unfinished}`)
        : filesCell({ presence, dirty }, style),
      ahead,
      behind,
      mergedCell({ merged, ahead }, style),
      holder?.name,
      lock && (lock.reason ?? "locked"),
    ]),
  );
}

function mergedCell({ merged, ahead }: Pick<ListedWorktree, "merged" | "ahead">, style: Style): string {
  if (merged) return style.green("yes");
  return ahead ? "no" : "";
}

function filesCell({ presence, dirty }: Pick<ListedWorktree, "presence" | "dirty">, style: Style): string {
  if (presence !== "present") return style.red(presence);
  return dirty ? style.yellow("dirty") : style.status(dirty === null ? "unknown" : "clean");
}

function othersTable(others: OtherWorktree[], style: Style): Text {
  return style.table(
    ["COMPONENT", "BRANCH", "FILES", "PATH"],
    others.map((
      each,
    ) => [each.componentId, each.branchName ?? "(detached)", filesCell(each, style), each.worktreePath]),
  );
}

function trashTable(removed: RemovedWorktree[], style: Style): Text {
  return style.table(
    ["REMOVAL", "NAME", "ITEM", "SIZE", "REMOVED", "KEPT UNTIL"],
    removed.map((
      each,
    ) => [
      each.removalId,
      each.name,
      each.workItem?.id,
      formatBytes(each.bytes),
      each.removedAt,
      each.restorableUntil.slice(0, 10),
    ]),
  );
}

export default command;
if (import.meta.main) await runAlone(command);
