import { join, relative } from "node:path";
import { type Past, pastOf } from "../../backlog/attempts/past.ts";
import { enclosingRunId } from "../../backlog/runs/holders.ts";
import { currentBriefing } from "../../project/plugins/builtin/all.ts";
import { type Project, SUPPORT_FOLDER } from "../../project/project.ts";
import type { Profile } from "../../project/schemas/profiles.ts";
import type { Workspace } from "../../project/workspace.ts";
import { findRun } from "../../store/runs/runs.ts";
import { exists, statOrNull, writeFile, writeJson } from "../../system/files/files.ts";
import { confine, isInside, realPath } from "../../system/files/paths.ts";
import { LIMITS } from "../../system/limits.ts";
import { readJson } from "../../system/text/json.ts";
import { type Audience, capabilitiesFor, type PlacedDependency } from "../dependencies/declared.ts";
import { PORT_COUNT, type Worktree } from "../records.ts";
import type { Source } from "../source.ts";
import { targetBranchOf } from "../target.ts";
import { briefingOf } from "./briefing.ts";

// The files that describe a worktree: context.json for programs, and briefing.md for the agent.

export interface ContextFiles {
  contextJsonPath: string;
  briefingPath: string;
}

export function supportPathIn(worktreePath: string, ...names: string[]): string {
  return confine(worktreePath, join(worktreePath, SUPPORT_FOLDER, ...names), `The worktree's ${SUPPORT_FOLDER}`);
}

/** Git ignores this folder from the start, so a copy that a kill cuts short can never be committed. */
export function draftsFolderOf(worktreePath: string): string {
  return supportPathIn(worktreePath, "context", "drafts");
}

export function contextFilesOf(worktreePath: string): ContextFiles {
  const [contextJsonPath, briefingPath] = ["context.json", "briefing.md"].map((name) =>
    supportPathIn(worktreePath, "context", name)
  );
  return { contextJsonPath, briefingPath };
}

export interface ContextFacts {
  source: Source;
  worktree: Worktree;
  description: string | null;
  agent?: string;
  targetBranch: string | null;
  dependencies: PlacedDependency[];
  /** The folders in the worktree that hold skills. */
  skillPaths: string[];
  /** The worktree is only for running checks, so no agent reads its briefing. */
  isScratch?: boolean;
}

interface StoredFacts {
  past: Past | null;
  /** The profile of the enclosing run, if it has a `safety` of its own. That takes the place of the project's. */
  profile: Profile | undefined;
}

async function readStoredFacts(workspace: Workspace, { worktree, isScratch }: ContextFacts): Promise<StoredFacts> {
  const runId = enclosingRunId(workspace);
  const profileId = runId && (await findRun(workspace.store, runId))?.run.profileId;
  return {
    past: worktree.workItem && !isScratch ? await pastOf(workspace, worktree.workItem) : null,
    profile: workspace.project.automation.agent.profiles.find(({ id, safety }) => id === profileId && safety),
  };
}

export async function writeContext(workspace: Workspace, facts: ContextFacts): Promise<ContextFiles> {
  const files = contextFilesOf(facts.worktree.worktreePath);
  const context = contextOf(workspace.project, facts, await readStoredFacts(workspace, facts));
  writeJson(files.contextJsonPath, context, { durable: false });
  writeFile(files.briefingPath, briefingOf(context), { durable: false });
  return files;
}

/** Brings the context up to date with a worktree's new folder, branch or ports. */
export async function rewriteContext(workspace: Workspace, source: Source, worktree: Worktree): Promise<void> {
  const file = contextFilesOf(worktree.worktreePath).contextJsonPath;
  const before = await readJson(file, LIMITS.configBytes).catch(() => null) as
    | Partial<WorktreeContext>
    | null;
  const moved = (path: string) => join(worktree.worktreePath, relative(before?.worktree?.worktreePath ?? "", path));
  await writeContext(workspace, {
    source,
    worktree,
    description: before?.worktree?.workItem?.description ?? null,
    agent: before?.agent ?? undefined,
    targetBranch: await targetBranchOf(workspace.host, source),
    dependencies: [
      ...before?.dependencySupport?.links ?? [],
      ...before?.dependencySupport?.pluginDependencyProjections ?? [],
    ]
      .map((each) => ({ ...each, targetPath: moved(each.targetPath) })),
    skillPaths: (before?.skills?.paths ?? []).map(moved),
  });
}

export type WorktreeContext = ReturnType<typeof contextOf>;

function contextOf(
  project: Project,
  { source, worktree, description, agent, targetBranch, dependencies, skillPaths }: ContextFacts,
  { past, profile }: StoredFacts,
) {
  const { root } = project;
  const ownership = { ...worktree, workItem: worktree.workItem && { ...worktree.workItem, description } };
  const ifPresent = (path: string) => exists(path) ? path : null;
  const audience = { componentId: source.id, agent };
  return {
    version: 1,
    project: { id: project.id, name: project.name, root },
    projectRoot: root,
    component: { id: source.id, sourceRoot: source.sourceRoot },
    ownership,
    worktree: ownership,
    agent: agent ?? null,
    past,
    ports: { first: worktree.port, count: PORT_COUNT },
    publication: { ...source.publication, targetBranch },
    verification: source.verification,
    skills: { root: ifPresent(join(root, SUPPORT_FOLDER, "skills")), paths: skillPaths },
    dependencySupport: {
      links: dependencies.filter(({ pluginId }) => !pluginId),
      pluginDependencyProjections: dependencies.filter(({ pluginId }) => pluginId),
      allowDependencyInstall: (profile?.safety ?? project.automation.safety).allowDependencyInstall,
      safetyProfileId: profile?.id ?? null,
    },
    pluginFragments: {
      context: fragmentsOf(project, "worker_context_fragment", audience),
      briefing: fragmentsOf(project, "worker_briefing_fragment", audience),
    },
    projectContext: {
      agentsPath: ifPresent(join(root, "AGENTS.md")),
      contextPath: ifPresent(join(root, "CONTEXT.md")),
      planPath: ifPresent(join(root, "PLAN.md")),
      targetStatePath: ifPresent(project.paths.targetState),
      referencedFiles: filesNamedIn(root, `${worktree.workItem?.title ?? ""}\n${description ?? ""}`),
    },
    boundaries: { write: { roots: [worktree.worktreePath] }, read: { roots: [...new Set([root, source.sourceRoot])] } },
  };
}

function fragmentsOf(
  project: Project,
  kind: "worker_context_fragment" | "worker_briefing_fragment",
  audience: Audience,
) {
  return capabilitiesFor(project, kind, audience).map(({ id, title, body, provenance, pluginId }) => (
    { kind, id, title, body: currentBriefing(body), provenance, source: { pluginId, capabilityId: id } }
  ));
}

/** The project's documents that a text mentions, as far as they exist. */
function filesNamedIn(root: string, text: string): string[] {
  const names = text.match(/(?<![\w/.-])(?:docs|adr)\/[\p{L}\p{N}_./-]{0,200}[\p{L}\p{N}]/gu) ?? [];
  return [...new Set(names)].filter((name) => new TextEncoder().encode(name).length < 256)
    .map((name) => join(root, name)).filter((path) => statOrNull(path)?.isFile && isInside(root, realPath(path)));
}
