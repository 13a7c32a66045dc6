import { removeIfPresent } from "../files/files.ts";
import { isInside, realPath } from "../files/paths.ts";
import { entryAt } from "../files/trees.ts";
import type { Host } from "../host.ts";
import type { Platform } from "../platform.ts";
import { sleep } from "../time.ts";
import { runProgram } from "./programs.ts";

// Git's lock is a file that names no owner, and a Git that is killed leaves it behind. While it waits for an editor or
// a hook, Git does not even keep the file open. So a lock is stale only if no Git that could own it is running.

/** How long to wait for a Git that is still at work. */
const WAIT_MS = 3000;
/** A younger lock may belong to a program that uses Git's files without running Git. */
const LEAST_AGE_MS = 1000;
/** Where processes cannot be listed, only its age tells that a lock is stale. */
const LEAST_AGE_UNSEEN_MS = 3_600_000;

// Each script is given the locks. It prints `PID open` for a process that has one of them open, and `PID WORDS` and then
// the working folder for each Git. Deno opens /proc only with every permission granted, so the shell reads it.
// A Git that was started through a loader of its own has the loader's name.
const LISTERS: Partial<Record<Platform, string>> = {
  linux: `
    for process in /proc/[0-9]*; do
      for lock; do for file in "$process"/fd/*; do [ "$file" -ef "$lock" ] && echo "\${process#/proc/} open"; done; done
      read -r name <"$process/comm" && case $name in git | ld-*) ;; *) false ;; esac && cd -P "$process/cwd" &&
        printf '%s %s\\n%s\\n' "\${process#/proc/}" "$(command -p tr '\\0\\n' '  ' <"$process/cmdline")" "$PWD"
    done; echo listed`,
  darwin: `
    [ $# = 0 ] || for pid in $(/usr/sbin/lsof -w -t -- "$@"); do echo "$pid open"; done
    for pid in $(/usr/bin/pgrep -a -x git); do
      echo "$pid $(/bin/ps -ww -o command= -p "$pid")"
      /usr/sbin/lsof -w -a -p "$pid" -d cwd -F n | /usr/bin/sed -n 's/^n//p'
    done; echo listed`,
};

/** Commands that editors and pagers keep running for hours, and that hold no lock meanwhile. */
const ONLY_READS =
  /^\d+ (\S*ld-\S+ (--\S+ \S+ )*)?\S*git( -[cC] \S+| -\S+)* (cat-file|check-ignore|check-attr|log|show|diff|blame|grep|\S+--daemon)( |$)/;

/** The processes that have one of `locks` open, and the Gits that work in `folders`. Null if that cannot be told. */
async function possibleOwners(host: Host, folders: string[], locks: string[]): Promise<Set<number> | null> {
  const script = LISTERS[host.platform];
  if (!script) return null;
  const lines = (await runProgram(["/bin/sh", "-c", script, "sh", ...locks], { env: {}, cwd: "/" })).stdout.split("\n");
  if (lines.at(-2) !== "listed") return null;
  const places = folders.map(realPath);
  const isOwner = (line: string, next = "") =>
    /^\d+ open$/.test(line) ||
    (/^\d+ /.test(line) && !ONLY_READS.test(line) &&
      places.some((place) => line.includes(place) || (next.startsWith("/") && isInside(place, next))));
  return new Set(lines.filter((line, index) => isOwner(line, lines[index + 1])).map((line) => parseInt(line)));
}

/** Waits briefly for the Git processes in `folders` to end. False if one is still running, null if that is unknown. */
export async function gitHasEnded(host: Host, folders: string[], locks: string[] = []): Promise<boolean | null> {
  let owners = await possibleOwners(host, folders, locks);
  for (const giveUpAt = Date.now() + WAIT_MS; owners?.size && Date.now() < giveUpAt;) {
    await sleep(100);
    // A Git that starts later cannot own a lock that was already there.
    owners = (await possibleOwners(host, folders, locks))?.intersection(owners) ?? null;
  }
  return owners && owners.size === 0;
}

/** Deletes those of `locks` that no process owns, and returns the others. A Git in `folders` could own them. */
export async function clearStaleLocks(host: Host, locks: string[], folders: string[]): Promise<string[]> {
  const found = locks.flatMap((path) => {
    const entry = entryAt(path);
    return entry?.isFile ? [{ path, entry, writtenAt: entry.mtime!.getTime() }] : [];
  });
  if (found.length === 0) return [];
  const isUnchanged = ({ path, entry, writtenAt }: (typeof found)[number]) => {
    const now = entryAt(path);
    return now?.ino === entry.ino && now.mtime?.getTime() === writtenAt;
  };
  const newest = Math.max(...found.map(({ writtenAt }) => writtenAt));
  const oldEnoughAt = Math.min(newest, Date.now()) + LEAST_AGE_MS;
  while (Date.now() < oldEnoughAt && found.some(isUnchanged)) await sleep(20);
  if (!found.some(isUnchanged)) return [];
  const hasEnded = await gitHasEnded(host, folders, found.map(({ path }) => path));
  return found.filter(isUnchanged).filter(({ path, entry, writtenAt }) => {
    // The processes of another user cannot be seen.
    const isVisible = hasEnded !== null && [0, entry.uid].includes(Deno.uid());
    if (isVisible ? !hasEnded : hasEnded === false || Date.now() - writtenAt < LEAST_AGE_UNSEEN_MS) return true;
    removeIfPresent(path);
    host.warn(`Deleted ${path}, which a Git process left behind when it was killed.`);
    return false;
  }).map(({ path }) => path);
}
