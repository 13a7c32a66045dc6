import { join } from "node:path";
import { siteAt } from "../../agents/destinations.ts";
import { mcpTargetsOf } from "../../agents/mcp-config/entries.ts";
import { libraryFolderOf } from "../../agents/skills/library.ts";
import { skillFolderOf } from "../../agents/skills/projection.ts";
import { Git } from "../../git/git.ts";
import { type Project, stateFolderOf, SUPPORT_FOLDER } from "../../project/project.ts";
import { exists, writeFile } from "../../system/files/files.ts";
import { confine, isUnusablePath, portableRelative } from "../../system/files/paths.ts";
import type { Host } from "../../system/host.ts";

const MARK = "`dev-nexus init` rewrites this page from the config. To keep your own edits, delete this line.";

/** Updates the support folder's README, unless it is tracked or lacks `MARK`. Returns its path if it changed. */
export async function writeLayoutPage(host: Host, project: Project): Promise<string[]> {
  const path = confine(project.root, join(project.root, SUPPORT_FOLDER, "README.md"), "The support folder's README");
  const page = layoutPage(host, project);
  if (exists(path)) {
    const present = Deno.readTextFileSync(path);
    if (present === page || !present.includes(MARK)) return [];
    if (await new Git(host, project.root).runOrNull(["ls-files", "--", `${SUPPORT_FOLDER}/README.md`])) return [];
  }
  writeFile(path, page);
  return [path];
}

type Area = [name: string, paths: (string | null)[], holds: string, owner: keyof typeof OWNERS];

const OWNERS = {
  user: "You",
  shared: "You and your agents",
  generated: "Generated",
  runtime: "This machine's records",
};

function layoutPage(host: Host, project: Project): string {
  const { root, config, components, configPath, paths } = project;
  const site = siteAt(host, project, root);
  const ifSet = (block: unknown, ...paths: (string | null)[]) => block ? paths : [];
  const plugins = config.plugins.filter(({ enabled }) => enabled).map(({ id }) => id).join(", ");
  const skillAgents = config.skills.agentTargets.filter(({ enabled }) => enabled);
  const areas: Area[] = [
    ["Component configuration", [configPath], "The settings, to be committed", "user"],
    ...components.flatMap(({ id, sourceRoot, worktreesRoot }): Area[] => [
      [`Source of ${id}`, [sourceRoot], "Its `sourceRoot`", "user"],
      [`Worktrees of ${id}`, [worktreesRoot], "Its `worktreesRoot`; see `dev-nexus worktree list`", "generated"],
    ]),
    ["Plugin capabilities", ifSet(plugins, configPath), `\`plugins\`: ${plugins}`, "user"],
    ["Meta-project hosting", ifSet(config.hosting, configPath), "`hosting`; auth profiles are in the home", "user"],
    ["Target state", ifSet(config.automation, paths.targetState), "Notes from one run to the next", "shared"],
    ["Skills", [libraryFolderOf(project)], "After an edit, run `dev-nexus skills refresh`", "shared"],
    ["Agents' skills", skillAgents.map(({ agent }) => skillFolderOf(site, agent)), "Copies of those", "generated"],
    [
      "Agent MCP projection",
      ifSet(config.mcp, ...mcpTargetsOf(project).map(({ gap, configPath }) => gap ? null : configPath)),
      "Our server's entry, from `mcp.agentTargets`. The rest of each file is yours",
      "generated",
    ],
    [
      "Project state",
      [join(stateFolderOf(root), "state.db")],
      "Work items, claims and all history, unless they are in PostgreSQL; see `dev-nexus store backup`",
      "runtime",
    ],
    [
      "Ledgers and lock",
      ifSet(config.automation, paths.runLedger, paths.cycleLedger, paths.lock),
      "Views of the state",
      "runtime",
    ],
    [
      "Launches",
      ifSet(config.automation, paths.launches),
      "Each run's context, result and log. Old ones may go",
      "runtime",
    ],
  ];
  const shown = (path: string) =>
    `\`${isUnusablePath(path, host.platform) ? path : portableRelative(root, path) || "."}\``;
  const rows = areas.flatMap(([name, paths, holds, owner]) => {
    const places = [...new Set(paths)].flatMap((path) => path ? shown(path) : []).join(", ");
    return places
      ? `| ${[name, places, holds, OWNERS[owner]].map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`
      : [];
  });
  return [
    "# DevNexus's files",
    "",
    "Paths start at the project's folder. `dev-nexus status` shows the project.",
    "",
    "| Area | Path | Holds | Owner |",
    "|-|-|-|-|",
    ...rows,
    "",
    MARK,
    "",
  ].join("\n");
}
