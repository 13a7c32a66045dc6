import { join } from "node:path";
import { noteChecksOfRun } from "../../backlog/attempts/recording.ts";
import type { Component } from "../../project/project.ts";
import type { Workspace } from "../../project/workspace.ts";
import { type EvidenceCheck, reportedOutcome } from "../../store/records.ts";
import type { RunLock } from "../../store/runs/locks.ts";
import { explain } from "../../system/errors.ts";
import { CappedLog } from "../../system/files/capped-log.ts";
import type { LastLines } from "../../system/processes/last-lines.ts";
import { shorten } from "../../system/text/text.ts";
import { commandsOf, passesSince } from "../../worktrees/checks/passes.ts";
import type { CommandOptions } from "../../worktrees/checks/run-command.ts";
import { verifyCommit } from "../../worktrees/checks/verify.ts";
import { type Source, sourceOf } from "../../worktrees/source.ts";
import { commandsInRun } from "../modes/agent-contract.ts";
import { runFilesOf } from "../run/files.ts";
import type { Lease } from "../run/lease.ts";
import { interrupted, type Outcome } from "../run/outcome.ts";
import { findCommits } from "./evidence.ts";
import { repositoriesOf } from "./repositories.ts";

/** Runs each component's verification commands at the reported commits. What cannot be checked counts as failed. */
export async function checkReportedCommits(
  lease: Lease,
  outcome: Outcome,
  { components, lastLines }: { components: Component[]; lastLines?: LastLines },
): Promise<Outcome> {
  const { workspace, lock } = lease;
  const { host, project } = workspace;
  const logPath = join(runFilesOf(project, lock.runId).folder, `checks-${lock.runSeq}.log`);
  let log: CappedLog | undefined;
  const commands = commandsInRun(lease, (bytes) => {
    (log ??= new CappedLog(logPath)).write(bytes);
    lastLines?.add(bytes);
  });
  const checks: EvidenceCheck[] = [];
  try {
    const repositories = repositoriesOf(host, project);
    const found = await findCommits(repositories, outcome.commitIds);
    const unknown = shorten(outcome.commitIds.filter((id) => !found.has(id)).join(", "), 200);
    if (unknown) checks.push(check("verification", false, `No repository has ${unknown}, so it cannot be verified.`));
    for (const component of found.size > 0 ? components : []) {
      // Several components may be folders of one repository, so each is asked.
      const its = await findCommits(
        repositoriesOf(host, { ...project, components: [component] }).filter((each) => each.components.length > 0),
        [...found.keys()],
      );
      if (its.size === 0) continue;
      const source = sourceOf(workspace, { scope: "component", componentId: component.id });
      checks.push(
        ...await checkSource(workspace, lock, source, [...its.values()].map(({ commit }) => commit), commands),
      );
    }
  } catch (error) {
    const { code, message } = explain(error);
    if (code === "interrupted") return { ...outcome, ...interrupted("it was stopped during the checks", outcome) };
    checks.push(check("verification", false, `The verification could not be run: ${message}`));
  } finally {
    log?.close();
  }

  const failure = checks.find(({ status }) => status === "failed");
  if (!failure) return { ...outcome, checks };
  const summary = `${failure.message}${log ? ` See ${logPath}.` : ""} The report was: ${outcome.summary}`;
  const failedFields = { status: "failed", reason: "verification_failed", summary, error: failure.message } as const;
  return { ...outcome, checks, ...failedFields, overruledReport: reportedOutcome(outcome) };
}

function check(name: string, passed: boolean, message: string): EvidenceCheck {
  return { name, status: passed ? "passed" : "failed", message };
}

/** Only the newest commit of each line of work is checked: a failing test may well be committed before its fix. */
async function checkSource(
  workspace: Workspace,
  lock: RunLock,
  source: Source,
  reported: string[],
  commands: CommandOptions,
): Promise<EvidenceCheck[]> {
  const { git, id } = source;
  const name = `verification:${id}`;
  const merges = await passesSince(workspace, source, lock.acquiredAt);
  const verifiedTrees = new Set(merges.map(({ tree }) => tree));
  const merged = merges.flatMap(({ commits }) => commits);
  const checks: EvidenceCheck[] = [];
  for (const commit of await git.linesOrThrow(["merge-base", "--independent", ...reported])) {
    const where = `${id} at ${commit.slice(0, 10)}`;
    const passed = `${commandsOf(source).join(", ")} passed`;
    const wasMerged = await git.runOrThrow(["rev-list", "-1", commit, "--not", ...merged]) === "";
    if (wasMerged || verifiedTrees.has(await git.treeOf(commit))) {
      checks.push(check(name, true, `${passed} in ${wasMerged ? "the merge" : "an earlier check"} of ${where}.`));
      continue;
    }
    const outcomes = await verifyCommit(workspace, source, commit, commands);
    await noteChecksOfRun(workspace, lock, id, outcomes);
    const failure = outcomes.find(({ status }) => status === "failed");
    const message = failure ? `\`${failure.command}\` ${failure.summary}` : passed;
    checks.push(check(name, !failure, `${message} in a fresh worktree of ${where}.`));
  }
  return checks;
}
