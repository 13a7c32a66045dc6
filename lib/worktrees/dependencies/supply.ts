import { join, posix } from "node:path";
import { messageOf } from "../../system/errors.ts";
import { isInside } from "../../system/files/paths.ts";
import { deleteTree } from "../../system/files/trees.ts";
import { sleep } from "../../system/time.ts";
import type { CommandOptions, CommandOutcome } from "../checks/run-command.ts";
import type { WorktreeRecord } from "../records.ts";
import { readCache, saveToCache } from "./cache.ts";
import { copyParts, hideFromGit, overlayOwnInstall } from "./copy.ts";
import { installedPaths, lockKeyOf } from "./installations.ts";
import { refreshLocalPackages } from "./local-packages.ts";
import {
  checkoutOrigin,
  nearestCached,
  type Need,
  type Origin,
  originInOtherWorktree,
  type OwnInstall,
  ownInstallOf,
} from "./origins.ts";
import { type Receipt, writeReceipt } from "./receipts.ts";
import { applicableSteps, runSteps } from "./steps.ts";

export interface SupplyOptions extends CommandOptions {
  /** For a check: the worktree whose work is checked, and in which new dependencies may have been installed. */
  workedIn?: WorktreeRecord;
  /** Install from the lock files even if the user's checkout has the same ones. */
  reinstall?: boolean;
}

export interface Supplied {
  from: Origin["kind"] | "install" | null;
  /** False if the folders were installed for other lock files than the worktree has. */
  matchesLock: boolean;
  failedInstall?: CommandOutcome;
  /** They were copied from the user's checkout, although installs are allowed. */
  couldReinstall?: boolean;
  /** Set if a worker installed them. It saves them for later worktrees, and is called once they have passed the checks. */
  keep?(): Promise<void>;
}

/** File times move in steps of up to this long. A worker's first change must get a later time than the receipt. */
const FILE_CLOCK_TICK_MS = 10;

/** Gives a worktree the dependencies that its lock files ask for, from the best place that has them. */
export async function supply(need: Need, options: SupplyOptions): Promise<Supplied> {
  const { record: { gitDir, worktreePath }, installation } = need;
  const { id, packages, folderName, recipe: { generated = [], stamps }, dependency } = installation;
  const committed = installedPaths(worktreePath, installation);
  const unfinished = { isComplete: false, lockKey: null, origin: null, ownFolders: [], generated, stamps };
  writeReceipt(gitDir, id, unfinished);
  const { lockKey, origin = null, ...supplied } = await fromBestPlace(need, options);
  if (supplied.from && dependency.mode === "clone") await refreshLocalPackages(need);
  const folders = [
    ...packages.map((each) => posix.join(each, folderName)),
    ...installedPaths(worktreePath, installation),
  ];
  const isOwn = (path: string) => dependency.mode === "clone" && isInside(".", path) && !committed.includes(path);
  const ownFolders = [...new Set(folders)].filter(isOwn);
  writeReceipt(gitDir, id, { ...unfinished, isComplete: true, lockKey, origin, ownFolders });
  if (origin && !need.record.scratch) await sleep(FILE_CLOCK_TICK_MS);
  return { ...supplied, matchesLock: !supplied.from || !installation.installer || lockKey !== null };
}

type Sourced = Omit<Supplied, "matchesLock"> & { lockKey: Receipt["lockKey"]; origin?: Origin };

async function fromBestPlace(need: Need, options: SupplyOptions): Promise<Sourced> {
  const { workspace: { host, project }, source, record, installation } = need;
  const checkout = await checkoutOrigin(need);
  if (!installation.installer) return copyFrom(need, checkout, null, options);

  const [lockKey, checkoutKey] = await Promise.all([
    lockKeyOf(host, record.worktreePath, installation),
    checkout && source.top ? lockKeyOf(host, source.top, installation) : null,
  ]);
  const cached = readCache(source, installation, lockKey);
  const matchingCheckout = checkoutKey === lockKey ? checkout : undefined;
  const nearest = async () => await nearestCached(need, checkoutKey) ?? checkout;

  const own = options.workedIn && await ownInstallOf(need, options.workedIn);
  const copyOwn = async (own: OwnInstall) => {
    if (own.lockKey === lockKey) return copyFrom(need, own.origin, lockKey, options);
    const supplied = await copyFrom(need, await nearest() ?? own.origin, null, options);
    overlayOwnInstall(need, own);
    return supplied;
  };

  let failedInstall: CommandOutcome | undefined;
  if (project.automation.safety.allowDependencyInstall && await isInstallable(need, nearest)) {
    // Without a lock file, the steps cannot know every list of dependencies, so they only add to the worker's install.
    if (own && installation.installer.startsFrom === "copy_only" && !installation.installer.lockFile) {
      const supplied = await copyOwn(own);
      failedInstall = await runSteps(need, installation.installer.steps, options);
      return { ...supplied, lockKey, failedInstall, keep: () => save(need, lockKey, { isInstalled: true }) };
    }
    if (cached?.isInstalled) return copyFrom(need, cached, lockKey, options);
    if (matchingCheckout && !options.reinstall) {
      return { ...await copyFrom(need, matchingCheckout, lockKey, options), couldReinstall: true };
    }
    failedInstall = await install(need, lockKey, nearest, options);
    if (!failedInstall) return { from: "install", lockKey, origin: readCache(source, installation, lockKey) };
    // A worker needs a worktree even then, since its task may be to correct the lock file.
    if (record.scratch) return { from: null, lockKey: null, failedInstall };
  }

  const keep = () => save(need, lockKey, { isInstalled: false });
  if (own) return { ...await copyOwn(own), keep };
  const matching = cached ?? matchingCheckout;
  if (matching) return { ...await copyFrom(need, matching, lockKey, options), failedInstall };
  const ofWorker = await originInOtherWorktree(need, lockKey);
  if (ofWorker) return { ...await copyFrom(need, ofWorker, lockKey, options), failedInstall, keep };
  return { ...await copyFrom(need, await nearest(), null, options), failedInstall };
}

/** A package below the component's own folder, such as an example, is installed only if someone has installed it. */
async function isInstallable(need: Need, nearest: () => Promise<Origin | undefined>): Promise<boolean> {
  const { source, record, installation: { installer, root } } = need;
  if (applicableSteps(need, installer!.steps).length === 0) return false;
  const isMain = join(record.worktreePath, root).length <= join(record.worktreePath, source.subfolder).length;
  return (installer!.startsFrom !== "copy_only" && (isMain || !!installer!.lockFile && isShallow(root))) ||
    !!await nearest();
}

/** Such as `frontend`, but not `examples/basic`. */
function isShallow(folder: string): boolean {
  return !folder.includes("/");
}

async function copyFrom(
  need: Need,
  origin: Origin | undefined,
  lockKey: Receipt["lockKey"],
  options: CommandOptions,
): Promise<Sourced> {
  const { workspace: { host }, installation: { recipe, dependency } } = need;
  if (origin) await copyParts(need, origin);
  const failure = origin && dependency.mode === "clone" && await runSteps(need, recipe.afterCopy, options);
  if (failure) host.warn(`\`${failure.command}\` ${failure.summary}, so the copied dependencies may not work.`);
  return { from: origin?.kind ?? null, lockKey, origin };
}

/** Returns the command that failed, in which case nothing of the install is left. */
async function install(
  need: Need,
  lockKey: string,
  nearest: () => Promise<Origin | undefined>,
  options: CommandOptions,
): Promise<CommandOutcome | undefined> {
  const { record: { worktreePath }, installation } = need;
  const { installer, packages, folderName } = installation;
  const committed = installedPaths(worktreePath, installation);
  await hideFromGit(need, packages.map((folder) => posix.join(folder, folderName)));
  const start = installer!.startsFrom !== "nothing" && await nearest();
  if (start) await copyParts(need, start);
  const failure = await runSteps(need, installer!.steps, options);
  if (failure) {
    const made = installedPaths(worktreePath, installation).filter((path) => !committed.includes(path));
    for (const path of made) deleteTree(join(worktreePath, path));
    return failure;
  }
  await save(need, lockKey, { isInstalled: true });
}

async function save(need: Need, lockKey: string, { isInstalled }: { isInstalled: boolean }): Promise<void> {
  const { workspace: { host }, source, record: { worktreePath: top }, installation } = need;
  const [paths, { lockFiles }] = [installedPaths(top, installation), installation];
  await saveToCache(host, source, installation, lockKey, { isInstalled, top, paths, lockFiles }).catch((error) =>
    host.warn(
      `The dependencies for ${lockFiles[0]} were not kept for later worktrees: ${messageOf(error)}`,
    )
  );
}
