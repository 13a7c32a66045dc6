import type { Workspace } from "../project/workspace.ts";
import type { Verification } from "../store/records.ts";
import { deleteSetting, readSettings, writeSetting } from "../store/store.ts";
import { exists } from "../system/files.ts";
import { timestamp } from "../system/host.ts";
import { later } from "../system/time.ts";
import { dependenciesOf } from "./dependencies.ts";
import { hashOf } from "./records.ts";
import { type CommandOutcome, withoutOutput } from "./run-command.ts";
import type { Source } from "./source.ts";

// The trees that have passed the checks, so that none is checked twice. Failures are never remembered, since their
// cause may lie outside the tree and be gone by the next try.

export interface Pass {
  componentId: string;
  tree: string;
  /** For a merge, the result and the tip of the branch that went into it. Empty for a check that landed nothing. */
  commits: string[];
  verification: Verification[];
  verifiedAt: string;
  /** Stands for the machine and the settings that it passed with. The first release did not record it. */
  setupKey?: number;
  /** The lock file that its dependencies were not installed from. */
  outdatedFor?: string;
}

const PREFIX = "verified-merge:";
const REMEMBERED_MS = 86_400_000;

function nameOf({ commits, componentId, tree, setupKey }: Pass): string {
  return PREFIX + (commits[0] ?? `${componentId}:${tree}:${setupKey}`);
}

export function commandsOf({ verification }: Pick<Source, "verification">): string[] {
  return [...new Set([...verification.focusedCommands, ...verification.fullCommands])];
}

function setupKeyOf({ host, project }: Workspace, source: Source): number {
  const { setup, safety } = project.automation;
  const dependencies = dependenciesOf(project, source).map((each) => [each, exists(each.sourcePath)]);
  const { sourceRoot, publication: { commandEnvironment } } = source;
  return hashOf(JSON.stringify([host.hostname(), sourceRoot, setup, safety, dependencies, commandEnvironment]));
}

const treeOf = ({ git }: Source, commit: string): Promise<string> => git.run(["rev-parse", `${commit}^{tree}`]);

/** Remembers a pass. After a failure, it forgets any earlier pass of that tree. */
export async function recordOutcome(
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
    tree: await treeOf(source, commit),
    commits: mergedTip ? [commit, mergedTip] : [],
    verification: outcomes.map(withoutOutput),
    verifiedAt: timestamp(workspace.host),
    setupKey: setupKeyOf(workspace, source),
    outdatedFor: outcomes[0]?.outdatedFor,
  };
  const oldest = later(pass.verifiedAt, -REMEMBERED_MS);
  await workspace.store.transaction(async (store) => {
    for (const old of await readSettings<Pass>(store, PREFIX)) {
      const isDisproved = !hasPassed && old.componentId === pass.componentId && old.tree === pass.tree;
      if (old.verifiedAt < oldest || isDisproved) await deleteSetting(store, nameOf(old));
    }
    if (hasPassed) await writeSetting(store, nameOf(pass), pass);
  });
}

/** The passes since `time` of the very commands that the source has now. */
export async function passesSince({ store }: Workspace, source: Source, time: string): Promise<Pass[]> {
  const commands = JSON.stringify(commandsOf(source));
  return (await readSettings<Pass>(store, PREFIX)).filter(({ componentId, verifiedAt, verification }) =>
    componentId === source.id && verifiedAt >= time &&
    JSON.stringify(verification.map(({ command }) => command)) === commands
  );
}

/** How the checks went, if the commit's tree has passed them on this machine within a day, with today's settings. */
export async function rememberedPass(
  workspace: Workspace,
  source: Source,
  commit: string,
): Promise<CommandOutcome[] | undefined> {
  const setupKey = setupKeyOf(workspace, source);
  const passes = (await passesSince(workspace, source, later(workspace.host.now(), -REMEMBERED_MS)))
    .filter((pass) => pass.setupKey === setupKey);
  const tree = passes.length > 0 && await treeOf(source, commit);
  const pass = passes.find((each) => each.tree === tree);
  return pass?.verification.map((each) => (
    { ...each, summary: each.summary ?? "", output: [], outdatedFor: pass.outdatedFor }
  ));
}
