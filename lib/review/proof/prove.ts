import type { Span } from "../../git/diffs.ts";
import { fileRolesOf } from "../../project/plugins/builtin/file-roles.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { Proof, ProofRecord } from "../../store/work/proofs.ts";
import { commandsOf } from "../../worktrees/checks/passes.ts";
import type { CommandOptions } from "../../worktrees/checks/run-command.ts";
import { someOf } from "../../worktrees/remove/blockers.ts";
import type { Source } from "../../worktrees/source.ts";
import { oldTestsFailure, type Subject } from "./old-tests.ts";
import { editedInlineTestsIn, movedTestsIn, type Parts, partsOf, undoing } from "./parts.ts";
import { type Edit, editsIn } from "./trees.ts";
import { trialsIn } from "./trials.ts";

/** A landing of the change, or one of another item that the same run made before it. */
export interface Step extends Span {
  isOwn: boolean;
}

/**
 * Runs the trials that a change calls for. `steps` are oldest first, and the last is its own. They are judged as one,
 * so it does not help to weaken a test in one landing and break the code in the next.
 */
export async function proveChange(
  workspace: Workspace,
  source: Source,
  steps: Step[],
  options: CommandOptions,
): Promise<ProofRecord> {
  const { git } = source;
  const roles = fileRolesOf(source.verification, source.subfolder);
  const partsIn = async (spans: Span[]) => partsOf(git, roles, commandsOf(source), await editsIn(git, spans));
  const ownSteps = steps.filter(({ isOwn }) => isOwn);
  const own = await partsIn(ownSteps);
  // An item that changed only tests had no new code to try the old ones on, so the run's next change answers for it.
  const spans: Span[] = [];
  for (const step of steps) {
    if (step.isOwn || (own.code.length > 0 && (await partsIn([step])).code.length === 0)) spans.push(step);
  }
  const parts = spans.length === ownSteps.length ? own : await partsIn(spans);
  const { commit } = steps.at(-1)!;
  const subject = {
    git,
    roles,
    parts,
    trial: trialsIn(workspace, source, options),
    baseCommit: spans[0].baseCommit,
    commit,
  };

  const failure = await oldTestsFailure(subject);
  const [proof, summary] = await verdictOn(subject, own, failure);
  return {
    componentId: source.id,
    commit,
    proof,
    summary,
    oldTestsFail: failure ? suspectsIn(parts) : [],
    testsTurnedOff: await areTestsTurnedOff(subject) ? pathsOf(runnerEdits(subject)) : [],
    movedTests: await movedTestsIn(git, own),
  };
}

const pathsOf = (edits: Edit[]): string[] => edits.map(({ path }) => path);

function suspectsIn({ tests, runners, code }: Parts): string[] {
  return pathsOf(
    [[...tests.filter(({ before }) => before), ...runners], [...tests, ...code]].find((each) => each[0]) ?? [],
  );
}

async function verdictOn({ git, trial, commit }: Subject, own: Parts, oldFailure?: string): Promise<[Proof, string]> {
  if (own.code.length === 0 && own.tests.length > 0) return ["not_run", oldFailure ?? "It changed only test files."];
  if (oldFailure) return ["unproven", oldFailure];
  if (own.tests.length === 0) return ["untested", "It changed no test file."];
  const { failure } = await trial(commit);
  if (failure) return ["unproven", `With the change, ${failure}.`];
  if (!(await trial(commit, undoing(own.code))).failure) return ["unproven", "Its tests pass on the old code too."];
  const inline = await editedInlineTestsIn(git, own);
  return inline.length > 0
    ? ["unproven", `Its tests fail on the old code, but the old tests inside ${someOf(inline)} could not be run.`]
    : ["proven", "Its tests fail on the old code, and the old tests pass on the new code."];
}

function runnerEdits({ parts, roles }: Subject): Edit[] {
  return [...parts.runners, ...parts.tests.filter(({ path }) => roles.isRunner(path))];
}

/** Such a change may break nothing itself, but every later one would land unchecked. */
async function areTestsTurnedOff(subject: Subject): Promise<boolean> {
  const { trial, baseCommit, commit } = subject;
  if (runnerEdits(subject).length === 0) return false;
  const now = await trial(commit);
  return !now.failure && !now.testsPassed && !!(await trial(baseCommit)).testsPassed;
}
