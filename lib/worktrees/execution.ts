import { join } from "node:path";
import { Git } from "../git/git.ts";
import type { Workspace } from "../project/workspace.ts";
import type { Run } from "../store/records.ts";
import { NexusError } from "../system/errors.ts";
import { exists, writeJson } from "../system/files/files.ts";
import { withFileLock } from "../system/files/lock.ts";
import { timestamp } from "../system/host.ts";
import { LIMITS } from "../system/limits.ts";
import { readJson } from "../system/text/json.ts";
import { quoted } from "../system/text/text.ts";
import { supportPathIn } from "./prepare/context.ts";
import { findWorktree, publicPartOf, requirePresent, type Worktree, type WorktreeRecord } from "./records.ts";

type Facts = Pick<Run, "commitIds" | "verification" | "publicationDecision">;

/** What is known so far of the work in a worktree. */
export interface Execution extends Facts {
  worktree: Worktree;
  updatedAt: string;
}

export function executionFileOf(worktreePath: string): string {
  return supportPathIn(worktreePath, "execution.json");
}

export async function readExecution(worktreePath: string): Promise<Facts> {
  const file = executionFileOf(worktreePath);
  const stored = (exists(file) && await readJson(file, LIMITS.resultBytes) || {}) as Partial<Facts>;
  // Agents may write the file themselves.
  const listed = <T>(list?: T[]) => Array.isArray(list) ? list : [];
  const { commitIds, verification, publicationDecision = null } = stored;
  return { commitIds: listed(commitIds), verification: listed(verification), publicationDecision };
}

/** Adds commits and checks to the worktree's execution.json. A decision replaces the one before. */
export function recordExecution(
  { host }: Workspace,
  record: WorktreeRecord,
  facts: Partial<Facts>,
): Promise<Execution> {
  const file = executionFileOf(record.worktreePath);
  return withFileLock(join(record.gitDir, "dev-nexus-execution"), async () => {
    const before = await readExecution(record.worktreePath);
    const execution = {
      worktree: publicPartOf(record),
      commitIds: [...new Set([...before.commitIds, ...facts.commitIds ?? []])],
      verification: [...before.verification, ...facts.verification ?? []],
      publicationDecision: facts.publicationDecision ?? before.publicationDecision,
      updatedAt: timestamp(host),
    };
    writeJson(file, execution, { durable: Object.keys(facts).length > 0 });
    return execution;
  });
}

/** Records a worker's report. Its commits may be any revisions that Git can resolve, and must exist. */
export async function recordInWorktree(
  workspace: Workspace,
  name: string,
  facts: Facts,
): Promise<{ worktree: Worktree; execution: Execution }> {
  const record = requirePresent(await findWorktree(workspace, name));
  const git = new Git(workspace.host, record.worktreePath);
  const commitIds = await Promise.all(facts.commitIds.map(async (given) => {
    const commit = await git.commitAt(given);
    if (commit) return commit;
    throw new NexusError("unknown_ref", `${record.name} has no commit ${quoted(given)}.`, "Check it with git log.");
  }));
  return {
    worktree: publicPartOf(record),
    execution: await recordExecution(workspace, record, { ...facts, commitIds }),
  };
}
