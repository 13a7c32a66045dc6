import { Buffer } from "node:buffer";
import { dirname, isAbsolute, join, relative, resolve } from "node:path";
import type { Recipe } from "../../project/schemas/recipe.ts";
import { writeFile } from "../../system/files/files.ts";
import { globMatcher } from "../../system/files/globs.ts";
import { makeLink } from "../../system/files/links.ts";
import { ancestors, isInside, realPath } from "../../system/files/paths.ts";
import type { Host } from "../../system/host.ts";
import { sleep } from "../../system/time.ts";
import { type Leaf, leavesOf } from "./walk.ts";

// Installed dependencies hold the path of the checkout that they were installed in: in links, in the first lines of
// scripts, and in the files of editable installs. In a plain copy, those would still lead to that checkout's code.

export interface Relocation {
  /** Where the folder was installed, and where its copy will be. */
  folder: { from: string; to: string };
  /** Each path below one of these checkouts becomes the same path below `worktreePath`. */
  checkouts: string[];
  worktreePath: string;
  recipe: Recipe;
  /** When the worktree's own files were written, in milliseconds. */
  checkedOutAt?: number;
}

/** A larger file is a program, and not a script or a list of paths. */
const LARGEST_REWRITTEN = 4_000_000;

/** Corrects the paths in `copy`, which may still be a draft. `leaves` limits that to some of its files. */
export function relocate(
  host: Host,
  copy: string,
  relocation: Relocation,
  leaves: Iterable<Leaf> = leavesOf(copy),
): void {
  const { folder, checkouts, worktreePath, recipe, checkedOutAt } = relocation;
  const moves = new Map([
    // These two keep a path that is already right from being moved again, where the worktree lies in the checkout.
    [worktreePath, worktreePath],
    [folder.to, folder.to],
    ...checkouts.map((top) => [top, worktreePath] as const),
    [folder.from, folder.to],
    [realPath(folder.from), folder.to],
  ].sort(([a], [b]) => b.length - a.length) as [string, string][]);
  const [isRewritten, isGenerated] = [globMatcher(recipe.rewrite), globMatcher(recipe.generated)];
  const [replaceKnown, replaceLinked] = [pathReplacer(moves), linkedPathReplacer(moves)];
  const replacePaths = (text: string) => replaceLinked(replaceKnown(text));
  for (const leaf of leaves) {
    if (leaf.isSymlink) relink(host, leaf, folder, moves);
    else if (isRewritten(leaf.name)) rewriteFile(leaf.path, replacePaths);
    else if (checkedOutAt && isGenerated(leaf.name)) backdate(leaf.path, checkedOutAt);
  }
}

const LEAVES_PER_STEP = 2000;

/** Like `relocate`, with pauses in which a launcher can watch its other agents and renew their leases. */
export async function relocateInSteps(host: Host, copy: string, relocation: Relocation): Promise<void> {
  const leaves = leavesOf(copy);
  while (true) {
    const step: Leaf[] = [];
    for (let next; step.length < LEAVES_PER_STEP && !(next = leaves.next()).done;) step.push(next.value);
    relocate(host, copy, relocation, step);
    if (step.length < LEAVES_PER_STEP) return;
    await sleep(0);
  }
}

function relink(host: Host, { name, path }: Leaf, folder: Relocation["folder"], moves: Map<string, string>): void {
  const text = Deno.readLinkSync(path);
  const goalFrom = (place: string) => resolve(dirname(join(place, name)), text);
  const moved = (goal: string) => {
    const from = [...moves.keys()].find((from) => isInside(from, goal));
    return from && join(moves.get(from)!, relative(from, goal));
  };
  const before = goalFrom(realPath(folder.from));
  // An absolute link may spell the checkout's path through another link.
  const inWorktree = moved(before) ?? (isAbsolute(text) ? moved(realParentOf(before)) : undefined);
  const after = inWorktree ?? before;
  if (after === goalFrom(folder.to)) return;
  Deno.removeSync(path);
  makeLink(host.platform, after, path);
}

function realParentOf(path: string): string {
  try {
    return join(realPath(dirname(path)), relative(dirname(path), path));
  } catch {
    return path;
  }
}

/** Replaces whole paths only, also where they are part of a file URL or a quoted Windows path. */
export function pathReplacer(moves: Map<string, string>): (text: string) => string {
  const spellings = [(path: string) => path.replaceAll("\\", "\\\\"), encodeURI, (path: string) => path];
  const replacements = new Map(
    spellings.flatMap((spell) => [...moves].map(([from, to]) => [spell(from), spell(to)] as const)),
  );
  const paths = [...replacements.keys()].sort((a, b) => b.length - a.length).map((path) => RegExp.escape(path));
  const pattern = new RegExp(`(?<![\\w.-])(?:${paths.join("|")})(?![\\p{L}\\p{N}_.+@~%-])`, "gu");
  return (text) => text.replace(pattern, (path) => replacements.get(path)!);
}

/** Replaces the paths that reach a moved folder through a link, as those of an install below a linked home folder do. */
function linkedPathReplacer(moves: Map<string, string>): (text: string) => string {
  const realPaths = new Map<string, string>();
  const movedTo = (path: string) => {
    if (!realPaths.has(path)) realPaths.set(path, realPathOrSame(path));
    return realPaths.get(path) === path ? undefined : moves.get(realPaths.get(path)!);
  };
  return (text) =>
    text.replace(/(?<=^|[\s"'=!:])\/[^\s"':,]+/g, (path) => {
      const start = [...ancestors(path)].findLast((each) => path.startsWith(each) && movedTo(each));
      return start ? movedTo(start) + path.slice(start.length) : path;
    });
}

/** Text from a file or a variable may be anything, such as a path that is too long or that cannot be read. */
export function realPathOrSame(path: string): string {
  try {
    return realPath(path);
  } catch {
    return path;
  }
}

export function rewriteFile(path: string, replacePaths: (text: string) => string): void {
  const { size, mtime, isFile } = Deno.lstatSync(path);
  if (!isFile || size > LARGEST_REWRITTEN) return;
  const bytes = Buffer.from(Deno.readFileSync(path));
  const before = bytes.toString();
  if (bytes.includes(0) || !bytes.equals(Buffer.from(before))) return;
  const after = replacePaths(before);
  if (after === before) return;
  writeFile(path, withUsableFirstLine(before, after), { durable: false });
  // A compiled copy of the file is trusted while size and time match, so the time must differ by a whole second.
  const earlier = new Date(mtime!.getTime() - 2000);
  Deno.utimeSync(path, earlier, earlier);
}

/** The kernel ends an interpreter's path at its first space. */
function withUsableFirstLine(before: string, after: string): string {
  const interpreter = /^#!\S+\r?\n/.test(before) && after.match(/^#!(.* .*)/)?.[1];
  return interpreter ? after.replace(/.*/, () => `#!/usr/bin/env -S '${interpreter}'`) : after;
}

/** Makes build output older than the worktree's files, so that a build tool does not consider it up to date. */
function backdate(path: string, checkedOutAt: number): void {
  const earlier = new Date(checkedOutAt - 2000);
  if (Deno.lstatSync(path).mtime! > earlier) Deno.utimeSync(path, earlier, earlier);
}
