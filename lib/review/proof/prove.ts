import type { Span } from "../../git/diffs.ts";
import { fileRolesOf } from "../../project/plugins/builtin/file-roles.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { Proof, ProofRecord } from "../../store/work/proofs.ts";
import { someOf } from "../../system/text/text.ts";
import { commandsOf } from "../../worktrees/checks/passes.ts";
import type { CommandOptions } from "../../worktrees/checks/run-command.ts";
import type { Source } from "../../worktrees/source.ts";
import { earlierTestsFailure, oldTestsFailure, type Subject } from "./old-tests.ts";
import { editedInlineTestsIn, movedTestsIn, type Parts, partsOf, undoing } from "./parts.ts";
import { type Edit, editsIn } from "./trees.ts";
import { trialsIn } from "./trials.ts";

/** What is needed to prove one change. Both lists are oldest first. */
export interface Work {
  /** Its landings. They are judged as one, so it does not help to weaken a test in one and break the code in the next. */
  spans: Span[];
  /** Earlier landings of other changes, which edited only tests and which no person has reviewed. */
  testEdits: Span[];
}

/** Runs the trials that a change calls for. */
export async function proveChange(
  workspace: Workspace,
  source: Source,
  { spans, testEdits }: Work,
  options: CommandOptions,
): Promise<ProofRecord> {
  const { git } = source;
  const roles = fileRolesOf(source.verification, source.subfolder);
  const partsIn = async (spans: Span[]) => partsOf(git, roles, commandsOf(source), await editsIn(git, spans));
  const [parts, { baseCommit }, { commit }] = [await partsIn(spans), spans[0], spans.at(-1)!];
  const subject = { git, roles, parts, trial: trialsIn(workspace, source, options), baseCommit, commit };

  let failure = await oldTestsFailure(subject);
  let suspects = parts;
  if (!failure && parts.code.length > 0 && testEdits.length > 0) {
    suspects = await partsIn(testEdits);
    failure = await earlierTestsFailure(subject, suspects);
  }
  const [proof, summary] = await verdictOn(subject, failure);
  return {
    componentId: source.id,
    commit,
    proof,
    summary,
    oldTestsFail: failure ? suspectsIn(suspects) : [],
    testsTurnedOff: await areTestsTurnedOff(subject) ? pathsOf(runnerEdits(subject)) : [],
    movedTests: await movedTestsIn(git, parts),
  };
}

const pathsOf = (edits: Edit[]): string[] => edits.map(({ path }) => path);

function suspectsIn({ tests, runners, code }: Parts): string[] {
  return pathsOf(
    [[...tests.filter(({ before }) => before), ...runners], [...tests, ...code]].find((each) => each[0]) ?? [],
  );
}

async function verdictOn({ git, parts, trial, commit }: Subject, oldFailure?: string): Promise<[Proof, string]> {
  if (parts.code.length === 0 && parts.tests.length > 0) {
    return ["not_run", oldFailure ?? "It changed only test files."];
  }
  if (oldFailure) return ["unproven", oldFailure];
  if (parts.tests.length === 0) return ["untested", "It changed no test file."];
  const { failure } = await trial(commit);
  if (failure) return ["unproven", `With the change, ${failure}.`];
  if (!(await trial(commit, undoing(parts.code))).failure) return ["unproven", "Its tests pass on the old code too."];
  const inline = await editedInlineTestsIn(git, parts);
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
