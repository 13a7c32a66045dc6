import { join } from "node:path";
import type { Git } from "../../git/git.ts";
import type { GitInOwnFolder } from "../../git/own-folder.ts";
import { OWN_IDENTITY } from "../../git/own-identity.ts";
import { hasPlainRefs, rootRefsAt } from "../../git/refs.ts";
import { statOrNull } from "../../system/files/files.ts";
import type { WorktreeRecord } from "../records.ts";

// Once a worktree is out of Git's list, `git gc` would drop what only its HEAD, index and reflog refer to. Refs
// under refs/dev-nexus/trash/ keep that.

export const pinsOf = (id: string) => ({
  tip: `refs/dev-nexus/trash/${id}/tip`,
  rest: `refs/dev-nexus/trash/${id}/rest`,
});

/** `git` runs in the worktree's Git folder. `tip` is its branch's commit. */
export async function pinObjects(git: GitInOwnFolder, record: WorktreeRecord, tip: string | null): Promise<void> {
  const { id, gitDir, branchName } = record;
  const refs = pinsOf(id);
  const [head, reflog, ownRefs] = await Promise.all([
    git.commitAt("HEAD"),
    tip && git.runOrNull(["rev-list", "--walk-reflogs", `refs/heads/${branchName}`, "--"]),
    git.runOrNull(["for-each-ref", "--format=%(objectname)", "refs/worktree", "refs/bisect", "refs/rewritten"]),
  ]);
  const mentioned = [head, tip, reflog, ownRefs, ...await refsWithoutFiles(git, head), ...stateTexts(gitDir)].join("\n")
    .match(/\b[0-9a-f]{40}(?:[0-9a-f]{24})?\b/g);
  const commits = (await withTypes(git, mentioned ?? [])).filter(([, type]) => type === "commit").map(([id]) => id);
  const input = (await withTypes(git, await indexedObjects(git, head)))
    .map(([id, type]) => `${type === "tree" ? "040000" : "100644"} ${type} ${id}\t${id}\n`).join("");
  const tree = await git.runOrThrow(["mktree"], { input });
  let keeper: string[] = [];
  // In batches, as a command line has a limit.
  do {
    const parents = [...keeper, ...commits.splice(0, 200)].flatMap((commit) => ["-p", commit]);
    const message = ["-m", `Keep the removed worktree ${record.name}`];
    keeper = [
      await git.runOrThrow(["commit-tree", "--no-gpg-sign", ...message, ...parents, tree], { env: OWN_IDENTITY }),
    ];
  } while (commits.length > 0);
  const updates = [
    `update ${refs.rest} ${keeper[0]}\n`,
    ...(tip ?? head) ? [`update ${refs.tip} ${tip ?? head}\n`] : [],
  ];
  await git.runOrThrow(["update-ref", "--stdin"], { input: updates.join("") });
}

export async function unpinObjects(git: Git, ids: string[]): Promise<void> {
  await git.runOrThrow(["update-ref", "--stdin"], {
    input: ids.flatMap((id) => Object.values(pinsOf(id))).map((ref) => `delete ${ref}\n`).join(""),
  });
}

/** What the index refers to and HEAD does not: staged files, the sides of conflicts, and the trees that it caches. */
async function indexedObjects(git: Git, head: string | null): Promise<string[]> {
  const listing = ["--single-worktree", "--objects", "--no-object-names", "--missing=allow-any", "--indexed-objects"];
  return (await git.runOrNull(["rev-list", ...listing, ...head ? [`^${head}^{tree}`] : []]))?.match(/\w+/g) ?? [];
}

/** What HEAD's reflog and the pseudo-refs refer to, where `stateTexts` cannot find that. */
async function refsWithoutFiles(git: GitInOwnFolder, head: string | null): Promise<string[]> {
  if (hasPlainRefs(git.folder)) return [];
  // Git cannot walk the reflog of a HEAD that has no commit, so all reflogs are kept then.
  const reflog = head ? ["--walk-reflogs", "HEAD"] : ["--single-worktree", "--no-walk", "--reflog"];
  return [...await git.linesOrThrow(["rev-list", ...reflog, "--"]), ...(await rootRefsAt(git)).values()];
}

/** The texts of HEAD's reflog, MERGE_HEAD, a rebase's autostash and the like. */
function* stateTexts(folder: string): Generator<string> {
  for (const { name, isDirectory, isFile } of Deno.readDirSync(folder)) {
    const path = join(folder, name);
    if (isDirectory && name !== "modules" && name !== "reftable") yield* stateTexts(path);
    else if (isFile && !/index/.test(name) && (statOrNull(path)?.size ?? Infinity) < 2 ** 24) {
      yield Deno.readTextFileSync(path);
    }
  }
}

/** The type of each object in `ids` that exists. */
async function withTypes(git: Git, ids: string[]): Promise<[id: string, type: string][]> {
  if (ids.length === 0) return [];
  const answers = await git.linesOrThrow(["cat-file", "--batch-check"], { input: `${[...new Set(ids)].join("\n")}\n` });
  return answers.map((line) => line.split(" ")).flatMap(([id, type]) => type === "missing" ? [] : [[id, type]]);
}
