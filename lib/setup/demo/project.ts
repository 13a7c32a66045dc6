import { join, resolve } from "node:path";
import { createWorkItem } from "../../backlog/work-items.ts";
import { excludeFromGit, Git } from "../../git/git.ts";
import { keepOnSqlite } from "../../project/database.ts";
import type { Project } from "../../project/project.ts";
import { withWorkspace } from "../../project/workspace.ts";
import { NexusError } from "../../system/errors.ts";
import { exists, isFolder, makeFolder, writeFile } from "../../system/files/files.ts";
import { realPath } from "../../system/files/paths.ts";
import type { Host } from "../../system/host.ts";
import { WORK_BRANCH } from "../../worktrees/target.ts";
import { writeNewConfig } from "../projects/new-project.ts";
import { scaffoldProject } from "../scaffold/scaffold.ts";
import { CHECK_COMMAND, DEMO_COMPONENTS, DEMO_TASKS } from "./tasks.ts";

/** The demo must work whatever the user's Git is set to, and without an identity. */
const GIT_SETTINGS = {
  "user.name": "DevNexus demo",
  "user.email": "demo@dev-nexus.invalid",
  "commit.gpgSign": "false",
  "core.autocrlf": "false",
  "core.hooksPath": ".git/hooks",
};

/** Makes the demo's project, repositories and items in `folder`, or in a new temporary one. */
export async function makeDemoProject(host: Host, folder?: string): Promise<Project> {
  const root = realPath(folder ? resolve(host.cwd, folder) : Deno.makeTempDirSync({ prefix: "dev-nexus-demo-" }));
  if (exists(root) && (!isFolder(root) || [...Deno.readDirSync(root)].length > 0)) {
    throw new NexusError("folder_not_empty", `${root} already exists and is not empty.`, "Name a new folder, or none.");
  }
  await makeRepository(host, root, {});
  await excludeFromGit(root, [join(root, "components")]);
  await Promise.all(DEMO_COMPONENTS.map(({ id, files }) => makeRepository(host, join(root, "components", id), files)));
  const project = await writeNewConfig(host, root, {
    version: 1,
    id: "demo",
    name: "Demo",
    components: DEMO_COMPONENTS.map(({ id }) => ({
      id,
      kind: "git",
      defaultBranch: "main",
      workTracking: { provider: "local" },
    })),
    automation: {
      mode: "agent_launch",
      selector: { statuses: ["ready"] },
      verification: { focusedCommands: [CHECK_COMMAND], enforce: true, baseline: true, prove: true },
      publication: { strategy: "local_only", targetBranch: WORK_BRANCH },
      // The demo should end, and not wait, if its agent fails.
      backoff: { failureLimit: 1 },
      agent: { command: "dev-nexus demo-agent", timeoutMs: 120_000 },
      target: { id: "demo", objective: "Fix and extend two small scripts" },
    },
  });
  await scaffoldProject(host, project);
  // Keep the demo out of any shared database that this machine names.
  keepOnSqlite(project);

  await withWorkspace(host, project, { writes: true }, async (workspace) => {
    const ids = new Map<string, string>();
    for (const { componentId, title, description, priority, after } of DEMO_TASKS) {
      const blockedBy = after ? [ids.get(after)!] : [];
      ids.set(
        title,
        (await createWorkItem(workspace, { componentId, title, description, priority, blockedBy, status: "ready" })).id,
      );
    }
  });
  return project;
}

async function makeRepository(host: Host, folder: string, files: Record<string, string>): Promise<void> {
  makeFolder(folder);
  const git = new Git(host, folder);
  await git.runOrThrow(["init", "--quiet", "--initial-branch=main"]);
  for (const setting of Object.entries(GIT_SETTINGS)) await git.runOrThrow(["config", ...setting]);
  for (const [name, text] of Object.entries(files)) writeFile(join(folder, name), text);
  await git.runOrThrow(["add", "--all"]);
  await git.runOrThrow(["commit", "--quiet", "--allow-empty", "--message=Start"]);
}
