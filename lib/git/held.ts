import type { Host } from "../system/host.ts";
import { diffEach, type Span } from "./diffs.ts";
import { zeroSeparated } from "./files.ts";
import type { Git } from "./git.ts";
import { readCommits } from "./graph.ts";
import { applySpan } from "./replay.ts";
import { withScratchObjects } from "./trial-merges.ts";

// Tells from the files alone whether a commit holds a piece of work, so that no rewriting of history can hide it.

/** Work that builds on a piece may have edited some of its lines, and unrelated work may share a few. */
const ENOUGH = 0.75;
const MOST_PATHSPECS = 100;

interface FileEdit {
  path: string;
  /** Each is a mode and a blob, or null where there is no such file. */
  before: string | null;
  after: string | null;
  /** The two blobs, as the header of a patch names them. */
  blobs: string;
}

export interface Leeway {
  /** How many of the edits are enough, from 0 to 1. */
  share?: number;
  /** The new names of files that have been moved since, by their old ones. */
  renames?: Map<string, string>;
}

type Counts = Map<string, number>;

const blobOf = (version?: string | null): string => version?.split(" ")[1] ?? "";

/** The spans that have enough of their edits in the files of `tip`. Those with unknown commits are left out. */
export async function findHeld<T extends Span>(
  host: Host,
  git: Git,
  spans: T[],
  tip: string,
  { share = ENOUGH, renames = new Map() }: Leeway = {},
): Promise<T[]> {
  const isEnough = (found: boolean[]) => found.filter(Boolean).length >= found.length * share;
  const present = await readCommits(git, spans.flatMap(({ baseCommit, commit }) => [baseCommit, commit]));
  const edits = await fileEdits(git, spans.filter((each) => present.has(each.baseCommit) && present.has(each.commit)));
  const now = await versionsAt(git, tip, [...[...edits.values()].flat().map(({ path }) => path), ...renames.values()]);
  for (const [from, to] of renames) if (!now.has(from) && now.has(to)) now.set(from, now.get(to)!);
  const isTouched = ({ path, before }: FileEdit) => (now.get(path) ?? null) !== before;
  const suspects = [...edits.keys()].filter((each) => edits.get(each)!.some(isTouched));
  const deltas = await lineDeltas(git, suspects);
  const textFiles = (some: T[]) => some.flatMap((each) => edits.get(each)!).filter(({ blobs }) => deltas.has(blobs));
  const linesNow = await countLines(git, textFiles(suspects).map(({ path }) => blobOf(now.get(path))));

  /** `wanted` says how often the work left a line in a file. Without it, the answer is the most that is possible. */
  function holds(span: T, wanted?: Map<string, Counts>): boolean {
    const [added, others]: boolean[][] = [[], []];
    for (const { path, after, blobs } of edits.get(span)!) {
      if (!deltas.has(blobs)) others.push((now.get(path) ?? null) === after);
      for (const [line, delta] of deltas.get(blobs) ?? []) {
        const count = linesNow.get(blobOf(now.get(path)))?.get(line) ?? 0;
        const left = wanted?.get(blobOf(after))?.get(line) ?? 0;
        if (delta > 0) added.push(count >= Math.max(left, 1));
        else others.push(!wanted || count <= left);
      }
    }
    return isEnough(added) && isEnough([...added, ...others]);
  }
  const likely = suspects.filter((each) => holds(each));
  const wanted = await countLines(git, textFiles(likely).map(({ after }) => blobOf(after)));
  const held: T[] = [];
  for (const span of likely.filter((each) => holds(each, wanted))) {
    // A line is also gone when someone has edited it, and only a merge tells that from its removal.
    const changes = textFiles([span]).flatMap(({ blobs }) => [...deltas.get(blobs)!.values()]);
    const onlyRemoves = changes.length > 0 && changes.every((delta) => delta < 0);
    if (!onlyRemoves || await addsNothing(host, git, span, tip)) held.push(span);
  }
  return held;
}

/** The spans that the end of `step` holds and its start does not. */
export async function findBrought<T extends Span>(
  host: Host,
  git: Git,
  spans: T[],
  step: Span,
  leeway?: Leeway,
): Promise<T[]> {
  const held = await findHeld(host, git, spans, step.commit, leeway);
  const before = await findHeld(host, git, held, step.baseCommit, leeway);
  return held.filter((each) => !before.includes(each));
}

function addsNothing(host: Host, real: Git, span: Span, tip: string): Promise<boolean> {
  return withScratchObjects(host, real, async (git) => {
    const { clean, tree } = await applySpan(git, tip, span);
    return clean && tree === await git.treeOf(tip);
  });
}

async function fileEdits<T extends Span>(git: Git, spans: T[]): Promise<Map<T, FileEdit[]>> {
  if (spans.length === 0) return new Map();
  const fields = (await diffEach(git, spans, ["-z", "--raw", "--no-renames", "--no-abbrev"])).split("\0");
  const version = (mode: string, blob: string) => Number(mode) === 0 ? null : `${mode} ${blob}`;
  const lists: FileEdit[][] = [];
  for (let at = 0; at < fields.length - 1; at++) {
    const [oldMode, mode, oldBlob, blob] = fields[at].split(" ");
    if (!oldMode.startsWith(":")) lists.push([]);
    else {
      const [before, after] = [version(oldMode.slice(1), oldBlob), version(mode, blob)];
      lists.at(-1)!.push({ path: fields[++at], before, after, blobs: `${oldBlob}..${blob}` });
    }
  }
  return new Map(spans.map((span, index) => [span, lists[index]]));
}

async function versionsAt(git: Git, tip: string, all: string[]): Promise<Map<string, string>> {
  const paths = [...new Set(all)];
  if (paths.length === 0) return new Map();
  const only = paths.length <= MOST_PATHSPECS ? paths : [];
  const listing = await git.runOrThrow([
    "--literal-pathspecs",
    "ls-tree",
    "-r",
    "-z",
    "--full-tree",
    tip,
    "--",
    ...only,
  ]);
  return new Map(
    zeroSeparated(listing).map((entry) => {
      const tab = entry.indexOf("\t");
      const [mode, , blob] = entry.slice(0, tab).split(" ");
      return [entry.slice(tab + 1), `${mode} ${blob}`];
    }),
  );
}

/** For each pair of blobs, how many more or fewer of each line the second has. A pair with no such line is left out. */
async function lineDeltas(git: Git, spans: Span[]): Promise<Map<string, Counts>> {
  if (spans.length === 0) return new Map();
  const patch = await diffEach(git, spans, ["--unified=0", "--no-renames", "--full-index", "--no-textconv"]);
  const deltas = new Map<string, Counts>();
  let counts: Counts = new Map();
  let isInHunk = false;
  for (const line of patch.split("\n")) {
    if (line.startsWith("diff ")) isInHunk = false;
    else if (line.startsWith("@@")) isInHunk = true;
    else if (line.startsWith("index ")) {
      counts = new Map();
      if (!line.endsWith(" 160000")) deltas.set(line.split(" ")[1], counts);
    } else if (isInHunk && /^[+-].*[\p{L}\p{N}]/su.test(line)) {
      // Only lines with a letter or digit count, since blank lines and lone brackets are in nearly every change.
      const text = line.slice(1).trimEnd();
      const delta = (counts.get(text) ?? 0) + (line[0] === "+" ? 1 : -1);
      if (delta === 0) counts.delete(text);
      else counts.set(text, delta);
    }
  }
  return new Map([...deltas].filter(([, { size }]) => size > 0));
}

/** How often each blob has each of its lines. */
async function countLines(git: Git, all: string[]): Promise<Map<string, Counts>> {
  const blobs = [...new Set(all)].filter(Boolean);
  if (blobs.length === 0) return new Map();
  const mark = crypto.randomUUID();
  const text = await git.runOrThrow(["cat-file", `--batch=${mark}%(objectname)`], { input: `${blobs.join("\n")}\n` });
  return new Map(
    text.split(mark).slice(1).map((entry) => {
      const [blob, ...lines] = entry.split("\n").map((line) => line.trimEnd());
      const counts: Counts = new Map();
      for (const line of lines) counts.set(line, (counts.get(line) ?? 0) + 1);
      return [blob, counts];
    }),
  );
}
