import type { Git } from "../../git/git.ts";
import { applySpan, makeCommit, type Original, readOriginals } from "../../git/replay.ts";
import type { Landing } from "../../store/work/landings.ts";

export interface Copied {
  baseCommit: string;
  commit: string;
  commitIds: string[];
}

/**
 * Copies a landing's commits onto `onto`, with their authors and messages. If they do not add up to `tree`, as when a
 * merge commit resolved a conflict, they become one commit.
 */
export async function copyCommits(git: Git, landing: Landing, onto: string, tree: string): Promise<Copied> {
  const all = await readOriginals(git, landing.commitIds);
  const plain = all.filter(({ parents }) => parents.length === 1);
  const originals = plain.length > 0 ? plain : all.slice(-1);
  const trees = originals.length > 1 ? await treesAfterEach(git, originals, onto) : [tree];
  const steps = trees.at(-1) === tree
    ? originals.map(({ message, identity }, index) => ({ message, identity, tree: trees[index] }))
    : [{ message: jointMessage(landing, originals), identity: originals[0].identity, tree }];
  const commitIds: string[] = [];
  // The branch may have the content already, and then there is nothing to copy.
  for (const step of landing.files.length > 0 && tree === await git.treeOf(onto) ? [] : steps) {
    commitIds.push(await makeCommit(git, { ...step, parents: [commitIds.at(-1) ?? onto] }));
  }
  return { baseCommit: onto, commit: commitIds.at(-1) ?? onto, commitIds };
}

/** Empty if one of them conflicts. */
async function treesAfterEach(git: Git, originals: Original[], onto: string): Promise<string[]> {
  const trees: string[] = [];
  for (const { id, parents } of originals) {
    const { tree, clean } = await applySpan(git, trees.at(-1) ?? onto, { baseCommit: parents[0], commit: id });
    if (!clean) return [];
    trees.push(tree);
  }
  return trees;
}

export function jointMessage({ workItem }: Landing, originals: Original[]): string {
  const title = originals.length > 1 && workItem?.title && !workItem.confidential &&
    `${workItem.title.replace(/\p{Cc}+/gu, " ")} (${workItem.id})`;
  const others = new Set(originals.map(({ author }) => author).filter((author) => author !== originals[0].author));
  const credits = [...others].map((author) => `Co-authored-by: ${author}`).join("\n");
  return [title, ...originals.map(({ message }) => message.trim()), credits].filter(Boolean).join("\n\n");
}
