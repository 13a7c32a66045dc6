import { basename, dirname, join, resolve } from "node:path";
import { gitDirOf, readGitFile } from "../git/files.ts";
import { GitInOwnFolder } from "../git/own-folder.ts";
import { branchAt, hasOnlyCaughtUp } from "../git/refs.ts";
import { componentOf } from "../project/project.ts";
import type { Workspace } from "../project/workspace.ts";
import { type Worktree, type WorktreeRecord, worktreeRecords } from "../store/work/worktrees.ts";
import { NexusError } from "../system/errors.ts";
import { exists } from "../system/files/files.ts";
import { isInside, realPath } from "../system/files/paths.ts";
import { entryAt } from "../system/files/trees.ts";
import type { Host } from "../system/host.ts";
import { nearest, quoted } from "../system/text/text.ts";
import { compareTimes } from "../system/time.ts";

export type { Worktree, WorktreeRecord };

const MARK_FILE = "dev-nexus-id";

export const PORT_COUNT = 10;
/** Below the ranges from which systems hand out ports themselves. */
const PORTS = { first: 20_000, blocks: 1_276 };

export function publicPartOf(record: WorktreeRecord): Worktree {
  const { name, scope, componentId, sourceRoot, worktreesRoot, worktreePath } = record;
  const { branchName, baseRef, baseCommit, workItem, port, createdAt } = record;
  const place = { name, scope, componentId, sourceRoot, worktreesRoot, worktreePath };
  return { ...place, branchName, baseRef, baseCommit, workItem, port, createdAt };
}

/** The worktrees that this project made on this machine, oldest first. `presenceOf` says which are still there. */
export async function listWorktreeRecords(workspace: Workspace, { scratch = false } = {}): Promise<WorktreeRecord[]> {
  const { host, project, store } = workspace;
  const ours: WorktreeRecord[] = [];
  for (const stored of await worktreeRecords.list(store)) {
    if (stored.scratch !== scratch) continue;
    const record = await afterMove(workspace, stored) ?? stored;
    // A laptop's host name can change, and a copy of the project must not use the original's worktrees.
    if (record.projectRoot === project.root && (record.hostId === host.hostname() || hasOurGitDir(record))) {
      ours.push(record);
    }
  }
  return ours.sort((a, b) => compareTimes(a.createdAt, b.createdAt));
}

async function afterMove(workspace: Workspace, record: WorktreeRecord): Promise<WorktreeRecord | undefined> {
  if (record.projectRoot === workspace.project.root && hasOurGitDir(record) && entryAt(record.worktreePath)) return;
  return await (await import("./recovery/moved-project.ts")).followMove(workspace, record);
}

/** Stores the new paths of worktrees that have moved, which a read-only command only works out. */
export async function saveMovedRecords(workspace: Workspace): Promise<void> {
  for (const stored of await worktreeRecords.list(workspace.store)) {
    const moved = await afterMove(workspace, stored);
    if (!moved) continue;
    await workspace.store.transaction(async (store) => {
      const isUnchanged = JSON.stringify(await worktreeRecords.get(store, stored.id)) === JSON.stringify(stored);
      if (isUnchanged) await saveRecord({ ...workspace, store }, moved);
    });
  }
}

/** The records of one component, which must exist, or of all. */
export async function recordsOfComponent(workspace: Workspace, componentId?: string): Promise<WorktreeRecord[]> {
  const records = await listWorktreeRecords(workspace);
  if (!componentId) return records;
  const { id } = componentOf(workspace.project, componentId);
  return records.filter((record) => record.componentId === id);
}

/** Groups the records that Git still knows by their source. */
export function groupBySource(records: WorktreeRecord[]): WorktreeRecord[][] {
  return [...Map.groupBy(records.filter(hasOurGitDir), ({ scope, componentId }) => `${scope}:${componentId}`).values()];
}

export function saveRecord({ store }: Workspace, record: WorktreeRecord): Promise<void> {
  return worktreeRecords.put(store, record.id, record);
}

/** Saves the record with ports that no other has: its own if they are free, else the next that are. */
export function saveWithPorts(workspace: Workspace, record: WorktreeRecord): Promise<WorktreeRecord> {
  return workspace.store.transaction(async (store) => {
    const others = (await worktreeRecords.list(store)).filter(({ id }) => id !== record.id);
    const taken = new Set(others.map(({ port }) => port));
    const start = (record.port - PORTS.first) / PORT_COUNT;
    for (let step = 0; step < PORTS.blocks; step++) {
      const port = PORTS.first + (start + step) % PORTS.blocks * PORT_COUNT;
      if (taken.has(port)) continue;
      await saveRecord({ ...workspace, store }, { ...record, port });
      return { ...record, port };
    }
    throw new NexusError("no_ports", `All ${PORTS.blocks} blocks of ports are taken.`, "Run: dev-nexus worktree prune");
  });
}

/** Projects share no store, so each starts at a place of its own in the range. */
export function firstPortOf(projectRoot: string): number {
  return PORTS.first + hashOf(projectRoot) % PORTS.blocks * PORT_COUNT;
}

export function hashOf(text: string): number {
  return [...text].reduce((hash, each) => Math.imul(hash ^ each.codePointAt(0)!, 16777619) >>> 0, 2166136261);
}

export function deleteRecord({ store }: Workspace, { id }: WorktreeRecord): Promise<void> {
  return worktreeRecords.delete(store, id);
}

/** Writes the record's id into its Git folder. A worktree that someone later makes at that path lacks the id. */
export function markAsOurs({ gitDir, id }: WorktreeRecord): void {
  Deno.writeTextFileSync(join(gitDir, MARK_FILE), id);
}

export function hasOurGitDir({ gitDir, id }: WorktreeRecord): boolean {
  return readGitFile(gitDir, MARK_FILE) === id;
}

/** The worktree's HEAD commit, even if its folder is missing. */
export async function headOf(host: Host, record: WorktreeRecord): Promise<string | null> {
  return hasOurGitDir(record) ? await new GitInOwnFolder(host, record.gitDir).commitAt("HEAD") : null;
}

/** False while `tip` is only the commit that a new branch started from, or one that it has caught up with. */
export async function hasOwnWork(host: Host, record: WorktreeRecord, tip: string): Promise<boolean> {
  const { baseCommit, gitDir } = record;
  return usesExistingBranch(record) || (tip !== baseCommit && !await hasOnlyCaughtUp(host, gitDir, baseCommit, tip));
}

/** Whether it was made on an existing branch, whose commits are then its own. */
export function usesExistingBranch({ baseRef, branchName }: WorktreeRecord): boolean {
  return branchName !== null && `/${baseRef}`.endsWith(`/${branchName}`);
}

export function commonDirOf({ gitDir }: WorktreeRecord): string {
  return dirname(dirname(gitDir));
}

/** `foreign`: something else is at its path now, or it was moved with `git worktree move`. */
export function presenceOf(record: WorktreeRecord): "present" | "missing" | "foreign" {
  const { worktreePath, gitDir } = record;
  const entry = entryAt(worktreePath);
  if (!entry) {
    const pointer = hasOurGitDir(record) && readGitFile(gitDir, "gitdir");
    return pointer && exists(resolve(gitDir, pointer)) ? "foreign" : "missing";
  }
  return entry.isDirectory && hasOurGitDir(record) && gitDirOf(worktreePath) === gitDir ? "present" : "foreign";
}

/** The candidates that match `name`: by folder, branch or work item, else by a path inside them. */
export async function matching<T extends WorktreeRecord>(
  { host }: Workspace,
  candidates: T[],
  name: string,
): Promise<T[]> {
  const path = realPath(resolve(host.cwd, name));
  const tests: ((record: T) => boolean | Promise<boolean>)[] = [
    (record) => record.name === name || record.id === name,
    async (record) =>
      record.branchName === name ||
      (hasOurGitDir(record) && await branchAt(host, record.gitDir).catch(() => null) === name),
    ({ workItem }) => !!workItem && [workItem.id, `${workItem.componentId}:${workItem.id}`].includes(name),
    // A bare name is not treated as a path, or any typo made inside a worktree would match that worktree.
    ({ worktreePath }) =>
      realPath(worktreePath) === path ||
      (/^\.\.?$|[/\\]/.test(name) && exists(path) && isInside(realPath(worktreePath), path)),
  ];
  for (const test of tests) {
    const found: T[] = [];
    for (const candidate of candidates) if (await test(candidate)) found.push(candidate);
    if (found.length > 0) return found;
  }
  return [];
}

export async function findWorktree(workspace: Workspace, name: string): Promise<WorktreeRecord> {
  const records = await listWorktreeRecords(workspace);
  const matches = await matching(workspace, records, name);
  const present = matches.filter((record) => presenceOf(record) === "present");
  const found = present.length > 0 ? present : matches;
  if (found.length === 1) return found[0];
  if (found.length > 1) throw ambiguous(name, found);
  const [removed] = await matching(workspace, (await import("./remove/trash.ts")).listRemovals(workspace), name);
  if (removed) {
    const hint = `To bring it back, run: dev-nexus worktree restore ${removed.name}`;
    throw new NexusError("unknown_worktree", `${removed.name} has been removed, and is in the trash.`, hint);
  }
  const near = nearest(basename(name), records.map((record) => record.name));
  throw new NexusError(
    "unknown_worktree",
    `${quoted(name)} is no worktree that DevNexus made for ${workspace.project.name}.`,
    `${near ? `Did you mean ${near}? ` : ""}See: dev-nexus worktree list`,
  );
}

/** The record as it is after a wait for its lock, since whoever had that may have changed or removed it. */
export async function readAgain(workspace: Workspace, { id, name }: WorktreeRecord): Promise<WorktreeRecord> {
  const record = (await listWorktreeRecords(workspace)).find((each) => each.id === id);
  if (record) return record;
  const hint = "See: dev-nexus worktree list --removed";
  throw new NexusError("unknown_worktree", `${quoted(name)} has just been removed by another command.`, hint);
}

export function ambiguous(name: string, found: Worktree[]): NexusError {
  const paths = [...new Set(found.map(({ worktreePath }) => worktreePath))].join(", ");
  return new NexusError("ambiguous_worktree", `${quoted(name)} could mean any of: ${paths}.`, "Give the path.");
}

/** Throws unless the folder is there and is still the worktree that we made. */
export function requirePresent(record: WorktreeRecord): WorktreeRecord {
  const presence = presenceOf(record);
  if (presence === "present") return record;
  const hint = "Correct the records with: dev-nexus worktree prune";
  throw presence === "missing"
    ? new NexusError("worktree_missing", `The folder ${record.worktreePath} is gone.`, hint)
    : new NexusError("foreign_worktree", `${record.worktreePath} is no longer the worktree that DevNexus made.`, hint);
}
