import { createHash } from "node:crypto";
import { basename, dirname, join } from "node:path";
import { enclosingCheckout, Git } from "../../git/git.ts";
import { messageOf } from "../../system/errors.ts";
import { makeFolder } from "../../system/files/files.ts";
import { isInside, realPath } from "../../system/files/paths.ts";
import { entryAt } from "../../system/files/trees.ts";
import { type Host, userHome } from "../../system/host.ts";
import type { HeldPath } from "../programs/program.ts";

/** Claude Code makes this empty folder in each `.claude` that it finds, and leaves it there. */
const CLAUDE_STAGING = ".cc-writes";

/**
 * Makes those of `paths` that are missing, so that no sandbox makes and removes a placeholder there while another one
 * is starting. Call the returned function after the run. What was made is removed, unless it has changed, when the last
 * run of any launcher releases its folder. If that launcher was killed, the next run removes it.
 */
export async function holdPaths(host: Host, paths: HeldPath[]): Promise<() => void> {
  const releases: (() => void)[] = [];
  for (const [folder, inFolder] of Map.groupBy(paths, ({ path }) => realPath(dirname(path)))) {
    try {
      const listFile = listFileOf(host, folder);
      makeFolder(dirname(listFile));
      const lock = Deno.openSync(listFile, { create: true, append: true });
      releases.push(() => release(folder, listFile, lock));
      await lock.lock(false);
      for (const { path, text } of inFolder) {
        const name = basename(path);
        if (entryAt(path) || (text !== undefined && await wouldShowInGit(host, folder, name))) continue;
        // The list is written first, so that a kill cannot leave a path that is on no list.
        Deno.writeTextFileSync(listFile, `${JSON.stringify({ name, text })}\n`, { append: true });
        make(path, text);
      }
    } catch (error) {
      host.warn(`The sandboxes of parallel runs may get in each other's way in ${folder}: ${messageOf(error)}`);
    }
  }
  return () => releases.forEach((each) => each());
}

/** The list of what was made in `folder`. Each run that relies on it has a shared lock on this file. */
function listFileOf(host: Host, folder: string): string {
  const name = createHash("sha256").update(folder).digest("hex").slice(0, 16);
  return join(userHome(host), ".cache", "dev-nexus", "held-paths", name);
}

/** This is asked only of files, since Git shows no empty folder. */
async function wouldShowInGit(host: Host, folder: string, name: string): Promise<boolean> {
  const checkout = enclosingCheckout(folder);
  if (!checkout || isInside(checkout.commonDir, folder)) return false;
  return await new Git(host, folder).runOrNull(["check-ignore", "--quiet", name]) === null;
}

function make(path: string, text: string | undefined): void {
  try {
    if (text === undefined) Deno.mkdirSync(path);
    else Deno.writeTextFileSync(path, text, { createNew: true });
  } catch (error) {
    if (!(error instanceof Deno.errors.AlreadyExists)) throw error;
  }
}

function release(folder: string, listFile: string, lock: Deno.FsFile): void {
  try {
    lock.unlockSync();
    if (!lock.tryLockSync(true)) return;
    for (const line of Deno.readTextFileSync(listFile).split("\n")) removeIfUnchanged(folder, line);
    lock.truncateSync();
  } catch {
    // The cache folder was deleted during the run, and the list with it.
  } finally {
    lock.close();
  }
}

function removeIfUnchanged(folder: string, line: string): void {
  try {
    const { name, text } = JSON.parse(line);
    const path = join(folder, name);
    const { isDirectory, isFile } = Deno.lstatSync(path);
    if (isDirectory && entryAt(join(path, CLAUDE_STAGING))) Deno.removeSync(join(path, CLAUDE_STAGING));
    if (isDirectory || (isFile && Deno.readTextFileSync(path) === text)) Deno.removeSync(path);
  } catch {
    // The line is incomplete, the path is missing, or it is a folder that is not empty.
  }
}
