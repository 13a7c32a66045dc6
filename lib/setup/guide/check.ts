import { isRepository } from "../../git/git.ts";
import { findProjectRoot, type ProjectLocation } from "../../project/discovery.ts";
import { packageFaults } from "../../project/plugins/npm-tools.ts";
import { declaredComponents, loadProject, type Project } from "../../project/project.ts";
import { explain } from "../../system/errors.ts";
import { isFolder } from "../../system/files/files.ts";
import type { Host } from "../../system/host.ts";
import { isForeignPath, type TargetSystem } from "../../system/processes/target-shell.ts";
import { describeUnknownKey } from "../../system/text/schema.ts";
import { blocked, type Finding, type Findings, fine, overall, warning } from "../findings.ts";
import { agentFindings } from "./agent-findings.ts";
import type { Flow, StepId } from "./flows.ts";
import { hostingFindings } from "./hosting-findings.ts";
import { readSetupState, recordOf, type SetupState } from "./progress.ts";

/** What this machine still lacks for a flow. It changes nothing, and asks no service. */
export async function checkSetup(
  host: Host,
  location: ProjectLocation,
  flow: Flow,
  system: TargetSystem,
): Promise<Findings> {
  const { project, finding } = await checkConfig(host, location);
  if (!project) return overall([finding]);
  const state = await readSetupState(project);
  return overall([
    finding,
    isRepository(project.root) ? fine("meta-git-repository", "The project is in a Git repository.") : blocked(
      "meta-git-repository",
      `${project.root} is in no Git repository.`,
      "Clone the project, or run git init there.",
    ),
    ...sourceFindings(project, system),
    ...await hostingFindings(host, project),
    ...await agentFindings(host, project),
    ...packageFaults(project).map(({ name, summary }) =>
      blocked(`npm-package-${name}`, summary, "Run: dev-nexus setup packages")
    ),
    ...blockedStepFindings(state, flow),
    flow.id === "join-existing-project" ? sessionFinding(state, flow) : hostingFinding(project),
  ]);
}

/** A config that does not load is a finding here, not an error. */
export async function checkConfig(
  host: Host,
  location: ProjectLocation,
): Promise<{ project?: Project; finding: Finding }> {
  const id = "project-config";
  try {
    const project = await loadProject(host, await findProjectRoot(host, location));
    const strays = project.unknownKeys.map(describeUnknownKey).join("; ");
    const finding = strays
      ? warning(id, `${project.configPath}: ${strays}.`, "Correct or remove that.")
      : fine(id, `${project.configPath} loads.`);
    return { project, finding };
  } catch (error) {
    const { message, hint } = explain(error);
    return { finding: blocked(id, message, hint) };
  }
}

export function sourceFindings({ config, components }: Project, system: TargetSystem): Finding[] {
  return declaredComponents(config).flatMap((declared, index) => {
    const { id, sourceRoot, remoteUrl } = components[index];
    const foreign = (key: string, path: string, example: string) =>
      isForeignPath(system, path) &&
      blocked(
        `component-${id}-${key}`,
        `${path} is a path of another system than ${system}.`,
        `Put a portable one in the config, such as ${example}.`,
      );
    const source = foreign("source-root", declared.sourceRoot ?? "", `sourcesRoot:${id}`) || (
      isFolder(sourceRoot) ? fine(`component-${id}-source-root`, `${sourceRoot} exists.`) : blocked(
        `component-${id}-source-root`,
        `${sourceRoot} is missing.`,
        `${remoteUrl ? `Clone ${remoteUrl}` : "Put the source"} there.`,
      )
    );
    const worktreesRoot = declared.worktreesRoot ?? config.worktreesRoot;
    return [source, foreign("worktrees-root", worktreesRoot, `projectParent:${id}-worktrees`) || []].flat();
  });
}

const SESSION_STEP = "open-agent-project-session";

const recordCommand = (flow: Flow, stepId: StepId) => `dev-nexus setup record ${flow.id} ${stepId} --status completed`;

function blockedStepFindings(state: SetupState, flow: Flow): Finding[] {
  return flow.stepIds.flatMap((stepId) => {
    const record = recordOf(state, flow, stepId);
    if (stepId === SESSION_STEP || record?.status !== "blocked") return [];
    const summary = `It was recorded as blocked${record.note ? `: ${record.note}` : "."}`;
    return warning(`step-${stepId}`, summary, `Once it is done, run: ${recordCommand(flow, stepId)}`);
  });
}

function sessionFinding(state: SetupState, flow: Flow): Finding {
  const id = "agent-project-session";
  const record = recordOf(state, flow, SESSION_STEP);
  if (record?.status === "completed") return fine(id, "An agent was seen to have DevNexus's tools.");
  const next = `Open the project in your agent, then run: ${recordCommand(flow, SESSION_STEP)}`;
  return record?.status === "blocked"
    ? blocked(
      id,
      `Opening the project in an agent was recorded as blocked${record.note ? `: ${record.note}` : "."}`,
      next,
    )
    : warning(id, "Nobody has recorded that an agent has DevNexus's tools here.", next);
}

function hostingFinding({ config: { hosting } }: Project): Finding {
  return hosting
    ? fine(
      "hosting-config",
      `It is to be hosted under ${hosting.namespace}. \`dev-nexus project hosting check\` asks GitHub.`,
    )
    : warning("hosting-config", "The config has no hosting block.", "See: dev-nexus setup plan github-meta-project");
}
