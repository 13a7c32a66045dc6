import { join } from "node:path";
import { Git } from "../../git/git.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { CheckResult } from "../../store/work/proofs.ts";
import { NexusError } from "../../system/errors.ts";
import { findResult, recordResult } from "../../worktrees/checks/results.ts";
import type { CommandOptions } from "../../worktrees/checks/run-command.ts";
import { checkInNewWorktree } from "../../worktrees/checks/verify.ts";
import type { Source } from "../../worktrees/source.ts";
import { treeWith, type Version } from "./trees.ts";

/** How the checks go on `commit` with some of its files replaced. It has that commit's dependencies. */
export interface Trial {
  (commit: string, files?: Map<string, Version>): Promise<CheckResult>;
  /** The result for `commit` as it is, if that needs no run. */
  known(commit: string): Promise<CheckResult | undefined>;
}

/** The checks are run only on a tree that has no result yet, from a merge, the baseline or an earlier trial. */
export function trialsIn(workspace: Workspace, source: Source, options: CommandOptions): Trial {
  const trial = async (commit: string, files = new Map<string, Version>()) => {
    const tree = await treeWith(source.git, join(workspace.stateFolder, "proof"), commit, files);
    const known = await findResult(workspace, source, tree);
    if (known) return known;
    const outcomes = await checkInNewWorktree(workspace, source, commit, {
      ...options,
      async beforeChecks(worktreePath) {
        await new Git(workspace.host, worktreePath).runOrThrow(["read-tree", "--reset", "-u", tree]);
      },
    });
    const result = await recordResult(workspace, source, tree, outcomes, { isTrial: true });
    if (result) return result;
    const [{ command, summary, likelyFix = "" }] = outcomes;
    throw new NexusError("dependency_missing", `\`${command}\` ${summary}.`, likelyFix);
  };
  const known = async (commit: string) => findResult(workspace, source, await source.git.treeOf(commit));
  return Object.assign(trial, { known });
}
