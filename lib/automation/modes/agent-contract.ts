import { join } from "node:path";
import { agentPolicyOf } from "../../agents/launch/policy.ts";
import type { EligibleWork } from "../../backlog/eligibility.ts";
import { tracingInto } from "../../git/trace.ts";
import { pluginCapabilitiesOf } from "../../project/plugins/capabilities.ts";
import { expandVariables } from "../../project/portable-paths.ts";
import type { Component, Project } from "../../project/project.ts";
import { publicationPolicy } from "../../project/policies.ts";
import type { Actor } from "../../project/schemas/publication.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { Run } from "../../store/records.ts";
import { exists, isFolder, removeIfPresent, writeFile, writeIfDifferent, writeJson } from "../../system/files/files.ts";
import type { Environment } from "../../system/host.ts";
import { searchPathOf, withSearchPath } from "../../system/processes/find-program.ts";
import { forwardingScripts } from "../../system/processes/shell.ts";
import { capabilityReport } from "../../trackers/providers.ts";
import type { CommandOptions } from "../../worktrees/checks/run-command.ts";
import { resultContract } from "../run/agent-result.ts";
import { runFilesOf } from "../run/files.ts";
import type { Lease } from "../run/lease.ts";
import { readAutomationTarget } from "../target.ts";
import { shortContextOf } from "./short-context.ts";

// What an agent is handed: the context files and the environment.

type Started = Pick<Run, "id" | "startedAt"> & Partial<Pick<Run, "profileId">>;

/** Writes the run's context file and its short form, and clears away the result of any earlier run with its id. */
export function writeLaunchContext(workspace: Workspace, run: Started, work: EligibleWork, adoption?: object): void {
  const { project } = workspace;
  const { automation, components } = project;
  const { contextFile, shortContextFile, resultFile, adoptionFile } = runFilesOf(project, run.id);
  const ignoreFile = join(project.paths.launches, ".gitignore");
  // Logs may contain secrets, and an agent may run `git add -A`.
  if (!exists(ignoreFile)) writeFile(ignoreFile, "*\n");
  removeIfPresent(resultFile, { recursive: true });
  removeIfPresent(adoptionFile);
  const target = readAutomationTarget(workspace);
  writeFile(shortContextFile, shortContextOf(project, target, work), { durable: false });
  writeJson(contextFile, {
    version: 1,
    runId: run.id,
    startedAt: run.startedAt,
    projectRoot: project.root,
    sourceRoot: project.primary.sourceRoot,
    project: { id: project.id, name: project.name, componentCount: components.length },
    components: components.map(componentContext),
    automation: { mode: automation.mode, selectorQuery: automation.selector, eligibleWorkItemCount: work.items.length },
    target,
    agent: agentPolicyOf(automation, run.profileId),
    pluginCapabilities: pluginCapabilitiesOf(project),
    result: resultContract(resultFile, { adopted: !!adoption }),
    eligibleWorkItems: work.items,
    componentEligibleWorkItems: work.components,
    safety: automation.safety,
    publication: publicationPolicy(automation.publication),
    adoption,
  }, { durable: false });
}

function componentContext({ workTracking, workTrackers: _, defaultTrackerId: __, ...component }: Component): object {
  return {
    ...component,
    sourceRootExists: isFolder(component.sourceRoot),
    worktreesRootExists: isFolder(component.worktreesRoot),
    workTracker: {
      provider: workTracking?.provider ?? null,
      configured: workTracking !== null,
      capabilities: workTracking && capabilityReport(workTracking).capabilities,
    },
  };
}

/** Puts `DEV_NEXUS_` before each name. What is unset is empty, and lists are joined with commas. */
export function ourVariables(values: Record<string, string | number | string[] | null | undefined>): Environment {
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [`DEV_NEXUS_${name}`, `${value ?? ""}`]));
}

export function runVariables(project: Project, run: Started): Environment {
  return {
    ...ourVariables({
      RUN_ID: run.id,
      STARTED_AT: run.startedAt,
      PROJECT_ROOT: project.root,
      SOURCE_ROOT: project.primary.sourceRoot,
    }),
    ...tracingInto(runFilesOf(project, run.id).gitTraceFile),
  };
}

export function launchVariables(project: Project, run: Started, eligibleIds: string[]): Environment {
  const { automation: { agent, target }, components, paths, primary: { id, publication } } = project;
  const { contextFile, shortContextFile, resultFile } = runFilesOf(project, run.id);
  const contract = resultContract(resultFile, { adopted: false });
  const actor = (name: string, { kind, provider, handle }: Actor) => ({
    [`PUBLICATION_${name}_KIND`]: kind,
    [`PUBLICATION_${name}_PROVIDER`]: provider,
    [`PUBLICATION_${name}_HANDLE`]: handle,
  });
  return {
    ...runVariables(project, run),
    ...ourVariables({
      AUTOMATION_MODE: "agent_launch",
      COMPONENT_COUNT: components.length,
      COMPONENT_IDS: components.map(({ id }) => id),
      PRIMARY_COMPONENT_ID: id,
      AGENT_CONTEXT_FILE: contextFile,
      AGENT_SHORT_CONTEXT_FILE: shortContextFile,
      AGENT_RESULT_FILE: resultFile,
      AGENT_RESULT_REQUIRED_FIELDS: contract.requiredFields,
      AGENT_RESULT_OPTIONAL_FIELDS: contract.optionalFields,
      TARGET_ID: target.id,
      TARGET_STATE_FILE: paths.targetState,
      TARGET_CYCLE_LEDGER_FILE: paths.cycleLedger,
      COORDINATOR_PROFILE_ID: run.profileId ?? agent.coordinatorProfileId,
      MAX_CONCURRENT_SUBAGENTS: agent.maxConcurrentSubagents,
      ELIGIBLE_WORK_ITEM_COUNT: eligibleIds.length,
      ELIGIBLE_WORK_ITEM_IDS: eligibleIds,
      PUBLICATION_REMOTE: publication.remote,
      PUBLICATION_TARGET_BRANCH: publication.targetBranch,
      PUBLICATION_MANUAL_REMOTE: publication.manualRemote,
      PUBLICATION_COMMAND_ENV_KEYS: Object.keys(publication.commandEnvironment).sort(),
      ...actor("ACTOR", publication.actor ?? {}),
      ...actor("MANUAL_ACTOR", publication.manualActor ?? {}),
    }),
  };
}

/** The whole environment of a command that works for a run: ours on top of the caller's. */
export function commandEnvironment(workspace: Workspace, variables: Environment): Environment {
  const { host, project: { root, primary } } = workspace;
  const configured = expandVariables(host, root, primary.publication.commandEnvironment);
  // The run is unattended, so Git must not open an editor.
  const unattended = { GIT_EDITOR: "true", GIT_SEQUENCE_EDITOR: "true", GIT_MERGE_AUTOEDIT: "no" };
  const env = { ...unattended, ...host.env, ...configured, ...variables };
  return withSearchPath({ ...host, env }, [folderWithSelf(workspace), ...searchPathOf({ ...host, env })]);
}

/** Makes the commands in a worktree part of a run: they get its variables, are recorded in its lock, and feed its output. */
export function commandsInRun(lease: Lease, output: (bytes: Uint8Array) => void): CommandOptions {
  const { workspace, lock } = lease;
  return {
    onCommand: (command) => output(new TextEncoder().encode(`$ ${command}\n`)),
    env: commandEnvironment(workspace, runVariables(workspace.project, { id: lock.runId, startedAt: lock.acquiredAt })),
    supervisor: (job) =>
      lease.supervise<never>({
        ...job,
        onOutput(bytes, stream) {
          job.onOutput(bytes, stream);
          output(bytes);
        },
      }),
  };
}

/** A folder in which `dev-nexus` is this very program, so that an agent has it without an install. */
function folderWithSelf({ host, stateFolder }: Workspace): string {
  const folder = join(stateFolder, "bin");
  for (const [name, script] of Object.entries(forwardingScripts("dev-nexus", host.selfCommand(), host.platform))) {
    writeIfDifferent(join(folder, name), script, { mode: 0o755 });
  }
  return folder;
}
