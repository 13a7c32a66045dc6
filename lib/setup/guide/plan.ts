import { Git, isRepository } from "../../git/git.ts";
import { loadHome } from "../../project/home.ts";
import type { Project } from "../../project/project.ts";
import type { Host } from "../../system/host.ts";
import { pastableLine, type TargetSystem } from "../../system/processes/target-shell.ts";
import type { Flow, StepId } from "./flows.ts";
import { readSetupState, recordOf, type StepRecord } from "./progress.ts";
import { type StepContent, STEPS } from "./steps.ts";

export interface PlannedStep extends Pick<StepContent, "title" | "kind" | "scope"> {
  id: StepId;
  /** As recorded on this machine. */
  status: StepRecord["status"];
  note: string | null;
  commands: string[];
  manualInstructions: string[];
  /** How to tell that it worked. */
  checks: string[];
}

export interface Plan {
  flowId: string;
  title: string;
  platform: TargetSystem;
  shell: "sh" | "powershell";
  steps: PlannedStep[];
}

const SHELL_OF: Record<TargetSystem, Plan["shell"]> = { macos: "sh", linux: "sh", windows: "powershell" };

/** The steps of a flow, with commands for that system's shell. It runs none of them. */
export async function planSetup(host: Host, project: Project, flow: Flow, system: TargetSystem): Promise<Plan> {
  const state = await readSetupState(project);
  const facts = {
    project,
    system,
    profiles: (await loadHome(host)).config.authProfiles ?? [],
    originUrl: isRepository(project.root) ? await new Git(host, project.root).originUrl() : null,
  };
  const steps = flow.stepIds.map((id): PlannedStep => {
    const { title, kind, scope, commands = [], manualInstructions = [], checks = [] } = STEPS[id](facts);
    const { status = "pending", note = null } = recordOf(state, flow, id) ?? {};
    return {
      id,
      title,
      kind,
      scope,
      status,
      note,
      commands: commands.map((words) => pastableLine(system, words)),
      manualInstructions,
      checks,
    };
  });
  return {
    flowId: flow.id,
    title: flow.title,
    platform: system,
    shell: SHELL_OF[system],
    steps,
  };
}
