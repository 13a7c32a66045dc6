import * as z from "zod";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { shortName } from "../../lib/store/items/fields.ts";
import { mergeWorktree } from "../../lib/worktrees/merge/merge.ts";
import { runAlone } from "../terminal.ts";
import { worktreeName } from "./shared.ts";

/**
 * It is a fast-forward where possible. A merge commit is made without Git's `pre-merge-commit` and `commit-msg` hooks.
 * Commits of the worktree's base that the target lacks land too, and are named in `broughtAlong`. Inside a run, the
 * worktree is removed only when the run ends. Under `review_handoff`, a run may not merge.
 *
 * A merge that does not land exits with 3, and has one of these reasons:
 *
 * - `conflict`: merge the target into the worktree, resolve the conflict, and try again.
 * - `check_failed`: a check failed.
 * - `uncommitted`: the worktree has changes. `--keep` merges only what is committed.
 * - `secret` or `rejected_work`: it would add a secret, or bring back a rejected change.
 * - `local_edits`: files in the target's checkout would be overwritten.
 * - `unfinished`: a rebase or merge is under way.
 * - `detached` or `nothing_to_merge`: the worktree is on no branch, or has no commit of its own.
 *
 * A variable's name is secret if it has a word such as `TOKEN`, `SECRET`, `PASSWORD` or `CREDENTIALS`, or ends in
 * `_KEY`, `_PWD`, `_PAT` or `_AUTH`. Names such as `TOKEN_FILE` and `PUBLIC_KEY` are not. A placeholder passes, and so
 * does a value that is already in the target's files. Files in Git LFS are not searched.
 */
const command = defineProjectCommand({
  name: "worktree merge",
  summary: "Verify a worktree's work, merge it into the target branch, set its item to done and clean up",
  details: "The checks run on the merged result. A conflict, a failed check or local edits in the way change nothing.",
  example: "codex-core-local-1 --squash",
  writes: true,
  destructive: true,
  interruptible: true,
  runsProjectCommands: true,
  input: {
    name: worktreeName,
    into: field(shortName.optional(), "An existing branch to merge into instead; not inside a run", {
      value: "BRANCH",
    }),
    squash: field(z.boolean().optional(), "Land the work as one commit"),
    allowSecrets: field(z.boolean().optional(), "Also merge commits that add a secret; not inside a run"),
    keep: field(z.boolean().optional(), "Leave the worktree and its branch in place"),
  },
  run: (workspace, request, { progress }) =>
    mergeWorktree(workspace, { ...request, onCommand: (line) => progress.panel([`Running ${line}`]) }),
  render: ({ status, summary, remedy, verification, commit, worktree, workItemStatus, removed }, style) => [
    `${style.bold(status === "merged" ? style.green(status) : style.status(status))}  ${summary}`,
    style.facts({
      Commit: commit?.slice(0, 10),
      Checks: verification.map((each) => `${each.command} ${style.status(each.status)}`).join(", "),
      Item: workItemStatus && `${worktree.workItem?.id} is ${style.status(workItemStatus)}`,
      Worktree: status === "merged" &&
        (removed ? `removed; dev-nexus worktree restore ${worktree.name} brings it back` : "kept"),
    }, "  "),
    verification.filter((each) => each.status === "failed").map(({ output }) =>
      output.map((line) => style.dim(`  │ ${line}`))
    ),
    remedy,
  ],
  failed: ({ status }) => status !== "merged",
});

export default command;
if (import.meta.main) await runAlone(command);
