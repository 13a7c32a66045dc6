import { dirname, join } from "node:path";
import { siteAt } from "../../agents/destinations.ts";
import { writeMcpFiles } from "../../agents/mcp-config/files.ts";
import { refreshSkills, sharesSkills } from "../../agents/skills/refresh.ts";
import { excludeFromGit } from "../../git/git.ts";
import { type Project, SUPPORT_FOLDER } from "../../project/project.ts";
import { exists, makeFolder, writeFile } from "../../system/files/files.ts";
import { confine, isInside, isUnusablePath } from "../../system/files/paths.ts";
import type { Host } from "../../system/host.ts";
import { type Extension, runHooks, skillsOf } from "./extensions.ts";
import { writeLayoutPage } from "./layout-page.ts";

export interface Scaffold {
  /** The files and folders that were missing or out of date. */
  created: string[];
  /** What each extension's `installProjectFiles` returned, by its id. */
  extensions: Record<string, unknown>;
}

/** Makes the generated files that are missing, and keeps them out of Git. Nothing tracked or edited is overwritten. */
export async function scaffoldProject(host: Host, project: Project, extensions: Extension[] = []): Promise<Scaffold> {
  const { root, paths } = project;
  const support = confine(root, join(root, SUPPORT_FOLDER), "The support folder");
  const worktreeRoots = project.components.map(({ worktreesRoot }) => worktreesRoot)
    .filter((path) => !isUnusablePath(path, host.platform));
  const ownWorktrees = [project.worktreesRoot, ...worktreeRoots].filter((path) => isInside(root, path));
  await excludeFromGit(
    root,
    [support, ...ownWorktrees, paths.runLedger, paths.cycleLedger, paths.lock].filter(
      (path) => path === support ? !sharesSkills(project) : !isInside(support, path),
    ),
  );

  const created = await writeLayoutPage(host, project);
  const seed = (path: string, make: () => void) => {
    if (exists(path)) return;
    make();
    created.push(path);
  };
  if (project.config.automation) seed(paths.targetState, () => writeFile(paths.targetState, targetState(project)));
  for (const folder of worktreeRoots) seed(folder, () => makeFolder(folder));
  created.push(...await scaffoldAgentFiles(host, project, extensions));
  return { created, extensions: await runHooks(extensions, "installProjectFiles", project) };
}

/** Returns what it wrote. */
async function scaffoldAgentFiles(host: Host, project: Project, extensions: Extension[]): Promise<string[]> {
  const site = siteAt(host, project, project.root);
  const { skills, projections } = await refreshSkills(site, await skillsOf(extensions, project));
  const folders = [...skills, ...projections];
  const withheld = folders.filter(({ status }) => status === "tracked" || status === "outside");
  if (withheld.length > 0) {
    const why = withheld[0].status === "tracked" ? "Git would show the change" : "it lies outside the project";
    const where = dirname(withheld[0].path);
    host.warn(`Some skills were not put in ${where}, as ${why}. See: dev-nexus skills refresh --help`);
  }
  const written = folders.filter(({ status }) => status === "written").map(({ path }) => path);
  if (!project.config.mcp) return written;
  const { agentTargets, capabilityGaps } = await writeMcpFiles(site);
  for (const { summary, nextAction } of capabilityGaps) host.warn(`${summary} ${nextAction}`);
  return [...written, ...agentTargets.filter(({ changed }) => changed).map(({ configPath }) => configPath!)];
}

function targetState({ automation: { target } }: Project): string {
  return `# Target state

Each run is given this page. Keep it short and current: replace what is no longer true.

## Objective

${target.objective ?? "Work through the eligible items."}

## Decisions

## Blockers
`;
}
