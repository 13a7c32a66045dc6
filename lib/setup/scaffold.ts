import { join } from "node:path";
import { type Project, SUPPORT_FOLDER } from "../project/project.ts";
import { exists, makeFolder, writeFile } from "../system/files.ts";
import { excludeFromGit } from "../system/git.ts";
import type { Host } from "../system/host.ts";
import { confine, isInside } from "../system/paths.ts";
import { isWindowsPath } from "../project/portable-paths.ts";

export interface Scaffold {
  /** The files and folders that were missing. */
  created: string[];
}

/** Makes the generated files that are missing, and keeps them out of Git. What exists is never overwritten. */
export async function scaffoldProject(host: Host, project: Project): Promise<Scaffold> {
  const { root, paths } = project;
  const support = confine(root, join(root, SUPPORT_FOLDER), "The support folder");
  const worktreeRoots = project.components.map(({ worktreesRoot }) => worktreesRoot)
    .filter((path) => host.platform === "windows" || !isWindowsPath(path));
  const ownWorktrees = [project.worktreesRoot, ...worktreeRoots].filter((path) => isInside(root, path));
  await excludeFromGit(
    root,
    [support, ...ownWorktrees, paths.runLedger, paths.cycleLedger, paths.lock].filter(
      (path) => path === support || !isInside(support, path),
    ),
  );

  const created: string[] = [];
  const seed = (path: string, make: () => void) => {
    if (exists(path)) return;
    make();
    created.push(path);
  };
  const readme = join(support, "README.md");
  seed(readme, () => writeFile(readme, SUPPORT_README));
  if (project.config.automation) seed(paths.targetState, () => writeFile(paths.targetState, targetState(project)));
  for (const folder of worktreeRoots) seed(folder, () => makeFolder(folder));
  return { created };
}

const SUPPORT_README = `# DevNexus's files

This folder belongs to this machine and is kept out of Git. The settings are in \`../dev-nexus.project.json\`.
\`dev-nexus status\` shows the project, and \`dev-nexus init\` restores generated files that are missing.

| Path | Holds | Edit it? |
|-|-|-|
| \`automation/target-state.md\` | Notes that carry over from one run to the next | Yes: you and your agents |
| \`automation/agent-launches/<run>/\` | Each run's context, result and log | No; delete old ones freely |
| \`automation/runs.json\`, \`automation/target-cycles.json\` | Views of the newest records in the store | No |
| \`automation/run.lock\` | A view of who is running | No |

Work items, claims and all history are in one database: \`../.git/dev-nexus/state.db\`, or \`state.db\` here if the
project has no \`.git\` folder. It is not pushed with your commits. \`dev-nexus work-item export\` prints the items.
`;

function targetState({ automation: { target } }: Project): string {
  return `# Target state

Each run is given this page. Keep it short and current: replace what is no longer true.

## Objective

${target.objective ?? "Work through the eligible items."}

## Decisions

## Blockers
`;
}
