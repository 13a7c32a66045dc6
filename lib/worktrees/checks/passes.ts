import type { Workspace } from "../../project/workspace.ts";
import { deleteBaselineFailure } from "../../store/attention/baseline-failures.ts";
import {
  deletePassesBefore,
  deletePassesOfTree,
  findPasses,
  type Pass,
  savePass,
} from "../../store/work/check-passes.ts";
import { exists } from "../../system/files/files.ts";
import { timestamp } from "../../system/host.ts";
import { later } from "../../system/time.ts";
import { dependenciesOf } from "../dependencies/declared.ts";
import { hashOf } from "../records.ts";
import type { Source } from "../source.ts";
import { type CommandOutcome, withoutOutput } from "./run-command.ts";

// The trees that have passed the checks, so that none is checked twice. Failures are never remembered, since their
// cause may lie outside the tree and be gone by the next try.

const REMEMBERED_MS = 86_400_000;

export function commandsOf({ verification }: Pick<Source, "verification">): string[] {
  return [...new Set([...verification.focusedCommands, ...verification.fullCommands])];
}

export function setupKeyOf({ host, project }: Workspace, source: Source): number {
  const { setup, safety } = project.automation;
  const dependencies = dependenciesOf(project, source).map((each) => [each, exists(each.sourcePath)]);
  const { sourceRoot, publication: { commandEnvironment } } = source;
  return hashOf(JSON.stringify([host.hostname(), sourceRoot, setup, safety, dependencies, commandEnvironment]));
}

/** Remembers a pass. After a failure, it forgets any earlier pass of that tree. */
export async function rememberOutcome(
  workspace: Workspace,
  source: Source,
  commit: string,
  outcomes: CommandOutcome[],
  { mergedTip }: { mergedTip?: string } = {},
): Promise<void> {
  // With no checks, a merge has not shown that a worktree can be made.
  if (mergedTip && outcomes.length === 0) return;
  const hasPassed = outcomes.every(({ status }) => status === "passed");
  const pass: Pass = {
    componentId: source.id,
    tree: await source.git.treeOf(commit),
    commits: mergedTip ? [commit, mergedTip] : [],
    verification: outcomes.map(withoutOutput),
    verifiedAt: timestamp(workspace.host),
    setupKey: setupKeyOf(workspace, source),
    outdatedFor: outcomes[0]?.outdatedFor,
  };
  await workspace.store.transaction(async (store) => {
    await deletePassesBefore(store, later(pass.verifiedAt, -REMEMBERED_MS));
    await (hasPassed ? savePass(store, pass) : deletePassesOfTree(store, pass.componentId, pass.tree));
    // After a merge, the tree that passed is the target branch's.
    if (hasPassed && mergedTip) await deleteBaselineFailure(store, workspace.host.hostname(), source.id);
  });
}

/** The passes since `time` of the very commands that the source has now. */
export async function passesSince({ store }: Workspace, source: Source, time: string): Promise<Pass[]> {
  const commands = JSON.stringify(commandsOf(source));
  return (await findPasses(store, source.id, time)).filter(({ verification }) =>
    JSON.stringify(verification.map(({ command }) => command)) === commands
  );
}

/** The cached outcomes, if the commit's tree passed on this machine within a day and with the current settings. */
export async function rememberedPass(
  workspace: Workspace,
  source: Source,
  commit: string,
): Promise<CommandOutcome[] | undefined> {
  const setupKey = setupKeyOf(workspace, source);
  const passes = (await passesSince(workspace, source, later(workspace.host.now(), -REMEMBERED_MS)))
    .filter((pass) => pass.setupKey === setupKey);
  const tree = passes.length > 0 && await source.git.treeOf(commit);
  const pass = passes.find((each) => each.tree === tree);
  return pass?.verification.map((each) => (
    { ...each, summary: each.summary ?? "", output: [], outdatedFor: pass.outdatedFor }
  ));
}
