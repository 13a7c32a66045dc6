// A program that uses the library. It is only type-checked, by types.ts.

import * as nexus from "../../mod.ts";

type Status = nexus.ItemStatus;
type Call = { projectRoot?: string; homePath?: string; env?: Record<string, string>; signal?: AbortSignal } & {
  onWarning?(message: string): void;
};
type Address = Call & { id: string; componentId?: string };
type Fields =
  & { description?: string | null; status?: Status; milestone?: string | null; priority?: number }
  & {
    [List in "labels" | "assignees" | "blockedBy"]?: string[];
  };
type Launch = Call & { command?: string; runId?: string; owner?: string; timeoutMs?: number };
type Project = Call & { extensions?: nexus.Extension[] };
type NewProject = Omit<Project, "projectRoot"> & { root?: string; trackerProjectId?: string };
type List = { componentId?: string; status?: Status | Status[]; labels?: string[]; assignees?: string[] } & {
  search?: string;
  limit?: number;
  cursor?: string;
};

/** The options of each function in release 0.2.0. */
interface Released {
  createWorkItem: Call & Fields & { title: string; componentId?: string };
  listWorkItems: Call & List;
  getWorkItem: Address;
  updateWorkItem: Address & Fields & { title?: string; addLabels?: string[]; removeLabels?: string[]; token?: string };
  commentOnWorkItem: Address & { body: string };
  claimWorkItem: Address & { or?: string[]; owner?: string; leaseMs?: number; runId?: string; token?: string };
  releaseWorkItem: Address & { token: string };
  runNexusAutomationAgentLaunchOnce: Launch;
  runNexusAutomationOnce: Launch & { branchName?: string; worktreeName?: string; baseRef?: string; full?: boolean };
  createProject: NewProject & { name: string; from?: string };
  importProject: NewProject & { source: string; name?: string };
  scaffoldProject: Project;
  getProjectStatus: Project;
  linkProjectTracker: Project & { trackerProjectId: string };
}
type Current = { [Name in keyof Released]: NonNullable<Parameters<(typeof nexus)[Name]>[0]> };

/** Assignment in both directions shows that no option has changed its type or become required. */
export const accepted = (options: Released): Current => options;
export const readable = (options: Current): Released => options;
/** Assignment allows extra keys, so this shows that no option is gone. */
export const noneGone = (
  key: { [Name in keyof Released]: Exclude<keyof Released[Name], keyof Current[Name]> }[keyof Released],
): never => key;

export const namedTypes = (
  all: Released,
): [nexus.LaunchOnceOptions, nexus.ExecuteOnceOptions, nexus.ListOptions, nexus.NewProjectOptions] => [
  all.runNexusAutomationAgentLaunchOnce,
  all.runNexusAutomationOnce,
  all.listWorkItems,
  all.createProject,
];
export interface Extended
  extends nexus.ExecuteOnceOptions, nexus.ListOptions, nexus.ProjectOptions, nexus.CallOptions {}
export type Results = [nexus.RunResult, nexus.WorkItem, nexus.ClaimResult, nexus.Comment, nexus.Run, nexus.NexusError];
export type ForExtensions = [nexus.ProjectStatus, nexus.SkillDefinition, nexus.ExtensionContext];

export const refused = () => [
  // @ts-expect-error The option is misspelt.
  nexus.createWorkItem({ title: "A", lables: [] }),
  // @ts-expect-error The title is required.
  nexus.createWorkItem({}),
  // @ts-expect-error There is no such status.
  nexus.updateWorkItem({ id: "local-1", status: "finished" }),
  // @ts-expect-error There is no such status.
  nexus.listWorkItems({ status: ["finished"] }),
  // @ts-expect-error The lease is a number.
  nexus.claimWorkItem({ id: "local-1", leaseMs: "1h" }),
  // @ts-expect-error The token is required.
  nexus.releaseWorkItem({ id: "local-1" }),
  // @ts-expect-error Only the executor makes a branch.
  nexus.runNexusAutomationAgentLaunchOnce({ branchName: "b" }),
  // @ts-expect-error A new project has no root to look up.
  nexus.createProject({ name: "A", projectRoot: "." }),
];
