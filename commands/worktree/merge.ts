import * as z from "zod";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { shortName } from "../../lib/store/items/fields.ts";
import { mergeWorktree } from "../../lib/worktrees/merge/merge.ts";
import { runAlone } from "../terminal.ts";
import { worktreeName } from "./shared.ts";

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
