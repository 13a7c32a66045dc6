import { testingData } from "../../project/plugins/builtin/file-roles.ts";
import type { Workspace } from "../../project/workspace.ts";
import { type CheckResult, checkResults, commitKey, flakyCommits } from "../../store/work/proofs.ts";
import { hashOf } from "../records.ts";
import type { Source } from "../source.ts";
import { commandsOf, setupKeyOf } from "./passes.ts";
import type { CommandOutcome } from "./run-command.ts";

// How the checks went on each tree, for proof and for the flag `flaky`. Unlike a pass, a result never lets work land.

function keyOf(workspace: Workspace, source: Source, tree: string): string {
  return `${source.id}:${tree}:${hashOf(JSON.stringify([setupKeyOf(workspace, source), commandsOf(source)]))}`;
}

export function findResult(workspace: Workspace, source: Source, tree: string): Promise<CheckResult | undefined> {
  return checkResults.get(workspace.store, keyOf(workspace, source, tree));
}

/**
 * Returns nothing if no check ran, as after a failed install. A trial is a tree that proof has put together, and runs
 * with the dependencies of another, so its failure is no sign of flakiness.
 */
export async function recordResult(
  workspace: Workspace,
  source: Source,
  tree: string,
  outcomes: CommandOutcome[],
  { isTrial = false } = {},
): Promise<CheckResult | undefined> {
  if (!commandsOf(source).includes(outcomes[0]?.command)) return;
  const earlier = await findResult(workspace, source, tree);
  const failure = outcomes.find(({ status }) => status === "failed");
  const counts = outcomes.flatMap(({ testsPassed }) => testsPassed ?? []);
  const hasKnownCause = failure?.outdatedFor || (failure?.likelyFix && !failure.summary.startsWith("timed out"));
  const result: CheckResult = {
    failure: failure ? `\`${failure.command}\` ${failure.summary}` : null,
    testsPassed: counts.length > 0 ? counts.reduce((sum, count) => sum + count) : null,
    lacksCoverage: !!failure?.output.some((line) => testingData("coverageSigns").some((sign) => sign.test(line))),
    hasFailed: !!earlier?.hasFailed || (!!failure && !hasKnownCause && !isTrial),
    isFlaky: !!earlier?.isFlaky || (!failure && !!earlier?.hasFailed),
  };
  await checkResults.put(workspace.store, keyOf(workspace, source, tree), result);
  return result;
}

/** Marks a commit that has landed, if the checks were flaky on its tree or on that of the branch that went into it. */
export async function noteIfFlaky(workspace: Workspace, source: Source, commit: string, tip: string): Promise<void> {
  for (const each of new Set([commit, tip])) {
    if (!(await findResult(workspace, source, await source.git.treeOf(each)))?.isFlaky) continue;
    return await flakyCommits.put(workspace.store, commitKey(source.id, commit), { componentId: source.id, commit });
  }
}
