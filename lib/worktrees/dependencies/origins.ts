import { join, resolve } from "node:path";
import { zeroSeparated } from "../../git/files.ts";
import { Git } from "../../git/git.ts";
import type { Recipe } from "../../project/schemas/recipe.ts";
import type { Workspace } from "../../project/workspace.ts";
import { exists, isFolder } from "../../system/files/files.ts";
import { isInside } from "../../system/files/paths.ts";
import type { Host } from "../../system/host.ts";
import { runInShell } from "../../system/processes/programs.ts";
import { ignoredOf } from "../prepare/included-files.ts";
import { listWorktreeRecords, presenceOf, type WorktreeRecord } from "../records.ts";
import type { Source } from "../source.ts";
import { readCache } from "./cache.ts";
import { earlierLockKeys, type Installation, installedPaths, lockKeyOf, mainFolderOf } from "./installations.ts";
import { readReceipt } from "./receipts.ts";
import { changedLeaves } from "./walk.ts";

/** A place that an installation can be copied from. */
export interface Origin {
  kind: "checkout" | "cache" | "worktree";
  /** The top of the checkout that it was installed for. */
  top: string | null;
  parts: {
    /** Where it belongs in a worktree. */
    path: string;
    copyFrom: string;
    installedAt: string;
  }[];
  /** Its folder in the cache. */
  entry?: string;
}

/** One installation, and the worktree that needs it. */
export interface Need {
  workspace: Workspace;
  source: Source;
  record: WorktreeRecord;
  installation: Installation;
}

const LOCATE_TIMEOUT_MS = 30_000;

export function originIn(kind: Origin["kind"], top: string, installation: Installation): Origin {
  const parts = installedPaths(top, installation)
    .map((path) => ({ path, copyFrom: join(top, path), installedAt: join(top, path) }));
  return { kind, top, parts };
}

/** What the user has installed, in the checkout or in a place that the recipe can locate. */
export async function checkoutOrigin(need: Need): Promise<Origin | undefined> {
  const { source: { top }, installation } = need;
  const { mirrorsCheckout, dependency: { sourcePath } } = installation;
  const inPlace = mirrorsCheckout && top ? originIn("checkout", top, installation) : undefined;
  if (inPlace?.parts.length) return await withoutDeletedCode(need, inPlace);
  if (!inPlace && !exists(sourcePath)) return;
  const folder = inPlace ? await locateElsewhere(need) : sourcePath;
  if (!folder) return;
  return {
    kind: "checkout",
    top,
    parts: [{ path: mainFolderOf(installation), copyFrom: folder, installedAt: folder }],
  };
}

/** A folder that the checkout has committed, and that the worktree neither has nor ignores, was deleted by a commit. */
async function withoutDeletedCode({ workspace, source, record }: Need, origin: Origin): Promise<Origin | undefined> {
  const lacking = origin.parts.map(({ path }) => path)
    .filter((path) => isInside(".", path) && !exists(join(record.worktreePath, path)));
  if (lacking.length === 0) return origin;
  const files = zeroSeparated(await source.git.runOrThrow(["--literal-pathspecs", "ls-files", "-z", "--", ...lacking]));
  const committed = lacking.filter((path) => files.some((file) => isInside(path, file)));
  const ignored = await ignoredOf(new Git(workspace.host, record.worktreePath), committed.map((path) => `${path}/`));
  const parts = origin.parts.filter(({ path }) => !committed.includes(path) || ignored.includes(`${path}/`));
  return parts.length > 0 ? { ...origin, parts } : undefined;
}

async function locateElsewhere({ workspace: { host }, source, installation }: Need): Promise<string | undefined> {
  const cwd = join(source.top!, installation.root);
  if (installation.lockFiles.length > 0 && isFolder(cwd)) return await locateFolder(host, installation.recipe, cwd);
}

/** The dependency folder that the project in `cwd` uses, where the recipe knows of one outside the checkout. */
export async function locateFolder(
  host: Host,
  { locate = [], marker = "" }: Recipe,
  cwd: string,
): Promise<string | undefined> {
  for (const way of locate) {
    if ("run" in way && way.when && !exists(join(cwd, way.when))) continue;
    const answer = "variable" in way ? host.env[way.variable] : (await runInShell(host.platform, way.run, {
      cwd,
      env: { ...host.env, ...way.env },
      timeoutMs: LOCATE_TIMEOUT_MS,
    })).stdout.trim();
    if (answer && exists(resolve(cwd, answer, marker))) return resolve(cwd, answer);
  }
}

/** What a worker has installed in its own worktree. */
export interface OwnInstall {
  origin: Origin;
  lockKey: string;
  /** Files that changed after this time were changed by the worker. */
  since: number;
}

/**
 * What the worker installed, if anything. A worktree whose lock files still match what it was given yields nothing, so
 * that a hand-edited dependency file stays out of the checks.
 */
export async function ownInstallOf(need: Need, worktree: WorktreeRecord): Promise<OwnInstall | undefined> {
  const { workspace: { host }, installation, source } = need;
  if (!installation.installer) return;
  const origin = originIn("worktree", worktree.worktreePath, installation);
  if (origin.parts.length === 0) return;
  const receipt = readReceipt(worktree.gitDir, installation.id);
  const lockKey = await lockKeyOf(host, worktree.worktreePath, installation);
  // A worktree of an earlier release has no receipt, and was given a copy from the checkout.
  const givenKey = receipt ? receipt.lockKey : source.top && await lockKeyOf(host, source.top, installation);
  const since = receipt?.writtenAt ?? 0;
  if (lockKey !== givenKey && hasChanged(origin, since, installation)) return { origin, lockKey, since };
}

export function hasChanged({ parts }: Origin, since: number, { recipe }: Installation): boolean {
  return parts.some(({ copyFrom }) => !changedLeaves(copyFrom, since, recipe.generated).next().done);
}

/** For a commit whose work has not landed, its dependencies may be only in the worktree that it was made in. */
export async function originInOtherWorktree(need: Need, lockKey: string): Promise<Origin | undefined> {
  const { workspace, source, record, installation } = need;
  for (const other of await listWorktreeRecords(workspace)) {
    if (other.id === record.id || other.componentId !== source.id || presenceOf(other) !== "present") continue;
    if (await lockKeyOf(workspace.host, other.worktreePath, installation) !== lockKey) continue;
    const own = await ownInstallOf(need, other);
    if (own) return own.origin;
  }
}

/** The cached dependencies of the latest earlier lock files, unless the checkout's are newer than those. */
export async function nearestCached(need: Need, checkoutKey: string | null): Promise<Origin | undefined> {
  const { workspace: { host }, source, record, installation } = need;
  for await (const lockKey of earlierLockKeys(host, record.worktreePath, installation)) {
    const cached = readCache(source, installation, lockKey);
    if (cached || lockKey === checkoutKey) return cached;
  }
}
