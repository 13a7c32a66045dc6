import { type Git, isRepository } from "../../git/git.ts";
import { isDirty } from "./changes.ts";

/** The Git state of a checkout. Everything is null if there is no repository. */
export interface GitState {
  repositoryPath: string | null;
  branch: string | null;
  upstream: string | null;
  /** What `ahead` and `behind` count from: the upstream, else the target branch. */
  baseRef: string | null;
  headCommit: string | null;
  dirty: boolean | null;
  ahead: number | null;
  behind: number | null;
  /** Whether a remote branch had the head commit when it was last seen. */
  pushed: boolean | null;
}

const NO_REPOSITORY: GitState = {
  repositoryPath: null,
  branch: null,
  upstream: null,
  baseRef: null,
  headCommit: null,
  dirty: null,
  ahead: null,
  behind: null,
  pushed: null,
};

export async function readGitState(git: Git, targetBranch: string | null): Promise<GitState> {
  if (!isRepository(git.folder)) return NO_REPOSITORY;
  const [top, branch, upstream, headCommit, onRemote] = await Promise.all([
    git.runOrNull(["rev-parse", "--show-toplevel"]),
    git.runOrNull(["branch", "--show-current"]),
    upstreamOf(git),
    git.commitAt("HEAD"),
    git.runOrNull(["for-each-ref", "--count=1", "--contains=HEAD", "refs/remotes"]),
  ]);
  const baseRef = upstream ?? targetBranch;
  const counts = baseRef &&
    await git.runOrNull(["rev-list", "--left-right", "--count", "--end-of-options", `HEAD...${baseRef}`, "--"]);
  const [ahead = null, behind = null] = counts ? counts.split("\t").map(Number) : [];
  return {
    repositoryPath: top ?? git.folder,
    branch: branch || null,
    upstream,
    baseRef,
    headCommit,
    dirty: top !== null && await isDirty(git),
    ahead,
    behind,
    pushed: !!onRemote,
  };
}

export function upstreamOf(git: Git): Promise<string | null> {
  return git.runOrNull(["rev-parse", "--abbrev-ref", "--symbolic-full-name", "@{upstream}"]);
}
