import type { WorkItem } from "../../backlog/claims/snapshot.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { Run } from "../../store/records.ts";
import type { Execution } from "../../worktrees/execution.ts";
import type { Worktree } from "../../worktrees/records.ts";
import type { Gate } from "../gate/gate.ts";
import type { Lease } from "../run/lease.ts";
import type { Outcome } from "../run/outcome.ts";
import type { LiveRun } from "../run/run.ts";
import { launchMode } from "./launch.ts";

/** What does the work of a run: an agent that we launch, the executor's command, or an agent that adopts the run. */
export type Mode =
  | { kind: "launched"; profileId: string | null; launch(active: ActiveRun): Promise<Launched> }
  | { kind: "adopted"; profileId: null };

/** A run that has taken its lock. Do its work with `lease.workspace`. */
export interface ActiveRun {
  run: Run;
  lease: Lease;
  live: LiveRun;
}

export interface Launched {
  outcome: Outcome;
  executed?: Executed;
  /** Called after the check step. The executor uses it to close or release its item. */
  conclude?(checked: Outcome): Promise<Launched>;
}

/** What executor mode worked on. */
export interface Executed {
  workItem: WorkItem | null;
  worktree: Worktree | null;
  execution: Execution | null;
}

export interface ModeOptions {
  /** A shell line that takes the place of the configured agent or command. */
  command?: string;
  timeoutMs?: number;
  /** This and the next three options are for executor mode. */
  branchName?: string;
  worktreeName?: string;
  baseRef?: string;
  /** Also run `verification.fullCommands`. */
  full?: boolean;
}

/** The mode that `automation.mode` names. */
export async function configuredMode(workspace: Workspace, gate: Gate, options: ModeOptions): Promise<Mode> {
  if (workspace.project.automation.mode === "agent_launch") return launchMode(workspace, gate, options);
  return (await import("./executor.ts")).executorMode(workspace, gate, options);
}
