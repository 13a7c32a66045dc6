import { join } from "node:path";
import { removeIfPresent } from "../system/files/files.ts";
import type { Host } from "../system/host.ts";
import { changedFiles, diffEach, type Span } from "./diffs.ts";
import type { Git } from "./git.ts";
import { boundaryOf, type Graph, reachable, readGraph } from "./graph.ts";
import { trialMerges, withScratchObjects } from "./trial-merges.ts";

// Finds the work that a branch holds under other commit ids, as after a rebase, a squash or a cherry-pick. The number
// of Git processes does not depend on how much work is looked for.

export interface Sought extends Span {
  paths: string[];
}

export interface CopySearch {
  /** Oldest first. */
  sought: Sought[];
  /** The commits of the sought work and its history, up to where that meets the branch. */
  graph: Graph;
  /** The commit of the branch that is searched. */
  tip: string;
}

const MOST_COMMITS = 5000;
/** A trial merge costs milliseconds, so only a few of the commits that resemble the work get one. */
const MOST_TRIALS = 4;

/** For each piece of work that the branch has taken in whole, a commit of the branch that held it. */
export async function findCopies(host: Host, git: Git, search: CopySearch): Promise<Map<Sought, string>> {
  const { sought, graph } = search;
  const found = new Map<Sought, string>();
  const touching = await commitsTouching(git, search);
  const suspects = sought.filter((each) => touching.get(each)?.length);
  if (suspects.length === 0) return found;

  const versions = await fileVersions(git, sought);
  const ancestors = new Map<Sought, Set<string>>();
  const follows = (later: Sought, earlier: Sought) => {
    if (!ancestors.has(later)) ancestors.set(later, reachable(graph, [later.commit]));
    return ancestors.get(later)!.has(earlier.commit);
  };
  const makers = Map.groupBy(
    sought.flatMap((each, index) => [...versions[index]].map(([path, version]) => ({ each, key: version + path }))),
    ({ key }) => key,
  );
  // The branch has each file just as the work left it, or as later work that builds on it did.
  for (const each of suspects) {
    const holders = each.paths.map((path) =>
      touching.get(each)!.findIndex(({ files }) =>
        files.has(path) && makers.get(files.get(path) + path)?.some((maker) => follows(maker.each, each))
      )
    );
    if (!holders.includes(-1)) found.set(each, touching.get(each)![Math.max(...holders)].commit);
  }
  if (found.size === sought.length) return found;

  // The branch may have changed the same files in other places. Then only a merge can tell.
  const resembling = await commitsResembling(git, suspects.filter((each) => !found.has(each)), touching);
  const isAllTouched = (each: Sought) =>
    each.paths.every((path) => touching.get(each)!.some(({ files }) => files.has(path)));
  const alone = resembling.filter(({ each, isMostly }) => isMostly && isAllTouched(each));
  const hints = [...resembling, ...[...found].map(([each, commit]) => ({ each, commit }))];
  // A squash holds all the work up to some point, also where one part undid another.
  const makerCounts = Map.groupBy(sought.flatMap(({ paths }) => paths), (path) => path);
  const couldEndSquash = (each: Sought) =>
    each.paths.every((path) =>
      makerCounts.get(path)!.length > 1 || touching.get(each)?.some(({ files }) => files.has(path))
    ) && sought.some((other) => !found.has(other) && other !== each && follows(each, other));
  const ends = hints.length > 0 ? sought.filter(couldEndSquash) : [];
  const withHistory = [...Map.groupBy(hints, ({ commit }) => commit)]
    .sort(([, a], [, b]) => b.length - a.length).slice(0, MOST_TRIALS)
    .flatMap(([commit, its]) => ends.filter((end) => follows(end, its[0].each)).map((each) => ({ each, commit })));
  if (alone.length + withHistory.length === 0) return found;

  await withScratchObjects(host, git, async (git) => {
    const trials = [...alone, ...withHistory];
    const trees = await git.linesOrThrow(["cat-file", "--batch-check=%(objectname)"], {
      input: trials.map(({ commit }) => `${commit}^{tree}\n`).join(""),
    });
    const grafted = await writeCommits(git, alone.map(({ each }, index) => [trees[index], each.baseCommit]));
    const pairs = trials.map(({ each, commit }, index): [string, string] => [grafted[index] ?? commit, each.commit]);
    for (const [index, { clean, tree }] of (await trialMerges(git, pairs)).entries()) {
      if (!clean || tree !== trees[index]) continue;
      const { each, commit } = trials[index];
      const held = index < alone.length ? [each] : sought.filter((other) => follows(each, other));
      for (const other of held) if (!found.has(other)) found.set(other, commit);
    }
  });
  return found;
}

/** The work that the branch seems to hold in some form: it added one of the same files, or changed the same lines. */
export async function findLikelyCopies(git: Git, search: CopySearch): Promise<Sought[]> {
  const touching = await commitsTouching(git, search);
  const suspects = search.sought.filter((each) => touching.get(each)?.length);
  const resembling = await commitsResembling(git, suspects, touching);
  const files = await changedFiles(git, suspects);
  return suspects.filter((each, index) =>
    resembling.some((hint) => hint.each === each && hint.isMostly) ||
    files[index].some(({ status, path }) =>
      status === "added" && touching.get(each)!.some(({ files }) => files.has(path))
    )
  );
}

interface BranchCommit extends Span {
  /** The mode and blob that it gave each file. */
  files: Map<string, string>;
}

/** The branch's commits that changed a file of the work and that the work was not built on, oldest first. */
export async function commitsTouching(
  git: Git,
  { sought, graph, tip }: CopySearch,
): Promise<Map<Sought, BranchCommit[]>> {
  const starts = boundaryOf(graph, sought.map(({ commit }) => commit));
  if (starts.every((start) => start === tip)) return new Map();
  const oldest = starts.length > 1 ? await git.runOrNull(["merge-base", "--octopus", ...starts]) : starts[0];
  const history = await readGraph(git, [tip], oldest ? [oldest] : [], MOST_COMMITS);
  const spans = [...history.values()].filter(({ parents }) => parents.length === 1)
    .map(({ id, parents }) => ({ commit: id, baseCommit: parents[0] }));
  const versions = await fileVersions(git, spans);
  const commits = spans.map((span, index) => ({ ...span, files: versions[index] }));
  const touched = new Set(versions.flatMap((files) => [...files.keys()]));
  return new Map(
    sought.filter(({ paths }) => paths.some((path) => touched.has(path))).map((each) => {
      const builtOn = reachable(history, boundaryOf(graph, [each.commit]));
      const isTouching = ({ files }: BranchCommit) => each.paths.some((path) => files.has(path));
      return [each, commits.filter((commit) => !builtOn.has(commit.commit) && isTouching(commit))];
    }),
  );
}

async function fileVersions(git: Git, spans: Span[]): Promise<Map<string, string>[]> {
  if (spans.length === 0) return [];
  const fields = (await diffEach(git, spans, ["-z", "--raw", "--no-renames", "--no-abbrev"])).split("\0");
  const lists: Map<string, string>[] = [];
  for (let at = 0; at < fields.length - 1; at++) {
    const [oldMode, mode, , blob] = fields[at].split(" ");
    if (oldMode.startsWith(":")) lists.at(-1)!.set(fields[++at], mode + blob);
    else lists.push(new Map());
  }
  return lists;
}

/** The commits that made some of the same line changes as the work. `isMostly`: together they made half or more. */
async function commitsResembling(
  git: Git,
  suspects: Sought[],
  touching: Map<Sought, BranchCommit[]>,
): Promise<{ each: Sought; commit: string; isMostly: boolean }[]> {
  const spans: Span[] = [...suspects, ...new Set(suspects.flatMap((each) => touching.get(each)!))];
  const lists = await changedLines(git, spans);
  const linesOf = new Map(spans.map((span, index) => [span, lists[index]]));
  return suspects.flatMap((each) => {
    const all = [...linesOf.get(each)!];
    // Blank lines and lone brackets are in nearly every commit.
    const telling = all.filter((line) => /[\p{L}\p{N}]/u.test(line));
    const lines = telling.length > 0 ? telling : all;
    const sharing = touching.get(each)!.filter((commit) => lines.some((line) => linesOf.get(commit)!.has(line)));
    const shared = lines.filter((line) => sharing.some((commit) => linesOf.get(commit)!.has(line)));
    const tried = new Set([...sharing.slice(0, 1), ...sharing.slice(1 - MOST_TRIALS)]);
    return [...tried].map(({ commit }) => ({ each, commit, isMostly: shared.length * 2 >= lines.length }));
  });
}

async function changedLines(git: Git, spans: Span[]): Promise<Set<string>[]> {
  if (spans.length === 0) return [];
  const lists: Set<string>[] = [];
  for (const line of (await diffEach(git, spans, ["--unified=0", "--find-renames", "--no-textconv"])).split("\n")) {
    if (line === spans[lists.length]?.commit) lists.push(new Set());
    else if (/^(?!\+\+\+ |--- )[+-]|^(rename to|new mode) /.test(line)) lists.at(-1)!.add(line);
  }
  return lists;
}

/** Writes a commit for each tree and parent, in one process. A merge with such a commit has that parent as its base. */
async function writeCommits(git: Git, commits: [tree: string, parent: string][]): Promise<string[]> {
  if (commits.length === 0) return [];
  const folder = Deno.makeTempDirSync({ prefix: "dev-nexus-commits-" });
  try {
    const person = `DevNexus <dev-nexus@localhost> ${Math.floor(Date.now() / 1000)} +0000`;
    const files = commits.map(([tree, parent], index) => {
      const file = join(folder, `${index}`);
      Deno.writeTextFileSync(file, `tree ${tree}\nparent ${parent}\nauthor ${person}\ncommitter ${person}\n\nTrial\n`);
      return file;
    });
    const args = ["hash-object", "-w", "-t", "commit", "--no-filters", "--stdin-paths"];
    return await git.linesOrThrow(args, { input: `${files.join("\n")}\n` });
  } finally {
    removeIfPresent(folder, { recursive: true });
  }
}
