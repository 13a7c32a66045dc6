import { noteChecks } from "../../backlog/attempts/recording.ts";
import { Git } from "../../git/git.ts";
import type { Workspace } from "../../project/workspace.ts";
import { NexusError } from "../../system/errors.ts";
import { someOf } from "../../system/text/text.ts";
import { findWorktree, publicPartOf, readAgain, requirePresent, type Worktree } from "../records.ts";
import { sourceOfRecord, withWorktreeLock } from "../source.ts";
import { readAllChanges } from "../status/changes.ts";
import { remedyForCheck } from "./likely-fix.ts";
import { commandsOf, rememberOutcome } from "./passes.ts";
import type { CommandOptions, CommandOutcome } from "./run-command.ts";
import { verifyCommit } from "./verify.ts";

export interface WorktreeCheck {
  /** `not_run`: the component has no checks. */
  status: "passed" | "failed" | "not_run";
  summary: string;
  remedy: string | null;
  /** The commit that was checked. */
  commit: string;
  verification: CommandOutcome[];
  /** The files whose changes are not committed, and so were not checked. */
  uncommitted: string[];
  worktree: Worktree;
}

/** Runs the checks on a worktree's last commit, as a merge would, and lands nothing. */
export async function checkWorktree(
  workspace: Workspace,
  { name, ...options }: CommandOptions & { name: string },
): Promise<WorktreeCheck> {
  const found = await findWorktree(workspace, name);
  return withWorktreeLock(workspace, found, async () => {
    const record = requirePresent(await readAgain(workspace, found));
    const source = sourceOfRecord(workspace, record);
    const git = new Git(workspace.host, record.worktreePath);
    const commit = await git.commitAt("HEAD");
    if (!commit) throw new NexusError("unknown_ref", `${record.name} has no commit to check.`, "Commit your work.");
    const uncommitted = Object.values(await readAllChanges(git, record.gitDir)).flat();
    const facts = { commit, uncommitted, worktree: publicPartOf(record) };
    if (commandsOf(source).length === 0) {
      const remedy = "The project's owner can add them to automation.verification.focusedCommands.";
      return { status: "not_run", summary: `${source.id} has no checks.`, remedy, verification: [], ...facts };
    }

    const verification = await verifyCommit(workspace, source, commit, { ...options, workedIn: record });
    await rememberOutcome(workspace, source, commit, verification);
    await noteChecks(workspace, record.workItem, verification);
    const failure = verification.find(({ status }) => status === "failed");
    const where = `${record.name} at ${commit.slice(0, 10)}`;
    const left = uncommitted.length > 0
      ? ` Changes that are not committed were not checked: ${someOf(uncommitted)}.`
      : "";
    const verdict = failure
      ? { status: "failed" as const, summary: `In ${where}, \`${failure.command}\` ${failure.summary}.${left}` }
      : { status: "passed" as const, summary: `The checks pass in ${where}.${left}` };
    const commitHint = left ? "Commit them, and check again." : null;
    const remedy = failure ? remedyForCheck(failure) : commitHint;
    return { ...verdict, remedy, verification, ...facts };
  });
}
