import type { Git } from "./git.ts";

export interface Commit {
  id: string;
  parents: string[];
  subject: string;
  committedAt: string;
  /** The author, the author's time and the subject, which a rebase or a cherry-pick keeps. */
  authoring: string;
  /** The commits that it takes out, if `review reject` made it. */
  rejects: string[];
}

/** Commits by id. A commit comes after all of its parents. */
export type Graph = Map<string, Commit>;

export const REJECTS_TRAILER = "DevNexus-Rejects";

const FORMAT = `%H%x00%P%x00%ct%x00%ae %at%x00%(trailers:key=${REJECTS_TRAILER},valueonly,separator=%x20)%x00%s`;

const MOST_ARGUMENTS = 100;

async function read(git: Git, flags: string[], revisions: string[]): Promise<Graph> {
  if (revisions.length === 0) return new Map();
  // The flag must come before the revisions, which Git acts on as soon as it reads them.
  const args = ["rev-list", "--ignore-missing", ...flags, "--no-commit-header", `--format=${FORMAT}`];
  // Arguments are quicker than a pipe, but only so many fit on a command line.
  const lines = revisions.length <= MOST_ARGUMENTS
    ? await git.linesOrThrow([...args, "--end-of-options", ...revisions, "--"])
    : await git.linesOrThrow([...args, "--stdin"], { input: `${revisions.join("\n")}\n` });
  const words = (text: string) => text.split(" ").filter(Boolean);
  return new Map(lines.map((line) => {
    const [id, parents, time, author, rejects, subject] = line.split("\0");
    const committedAt = new Date(Number(time) * 1000).toISOString();
    const authoring = `${author} ${subject}`;
    return [id, { id, parents: words(parents), subject, committedAt, authoring, rejects: words(rejects) }];
  }));
}

/** The commits that `tips` have and `excluded` lack, or the newest `limit` of them. Unknown commits are ignored. */
export function readGraph(git: Git, tips: string[], excluded: string[], limit?: number): Promise<Graph> {
  const flags = ["--topo-order", "--reverse", ...limit ? [`--max-count=${limit}`] : []];
  return read(git, flags, tips.length > 0 ? [...new Set(tips), ...excluded.map((id) => `^${id}`)] : []);
}

/** Those of the commits that the repository has. */
export function readCommits(git: Git, ids: string[]): Promise<Graph> {
  return read(git, ["--no-walk=unsorted"], [...new Set(ids)]);
}

/** The commits of the graph that are among `tips` or their ancestors. */
export function reachable(graph: Graph, tips: string[]): Set<string> {
  const found = new Set(tips.filter((id) => graph.has(id)));
  for (const id of found) for (const parent of graph.get(id)!.parents) if (graph.has(parent)) found.add(parent);
  return found;
}

/** The commits just outside the graph that the history of `tips` starts from. */
export function boundaryOf(graph: Graph, tips: string[]): string[] {
  const parents = [...reachable(graph, tips)].flatMap((id) => graph.get(id)!.parents);
  return [...new Set([...tips, ...parents].filter((id) => !graph.has(id)))];
}
