import type { AutomationConfig } from "../project/schemas/automation.ts";
import type { Workspace } from "../project/workspace.ts";
import { messageOf } from "../system/errors.ts";
import { exists, readText } from "../system/files/files.ts";
import { LIMITS } from "../system/limits.ts";

export type AutomationTarget = AutomationConfig["target"] & { stateExists: boolean; stateMarkdown: string | null };

export function readAutomationTarget({ host, project: { automation, paths } }: Workspace): AutomationTarget {
  const stateExists = exists(paths.targetState);
  let stateMarkdown: string | null = null;
  try {
    if (stateExists) stateMarkdown = readText(paths.targetState, LIMITS.configBytes);
  } catch (error) {
    host.warn(`The target state is left out: ${messageOf(error)}`);
  }
  return {
    ...automation.target,
    statePath: paths.targetState,
    cycleLedgerPath: paths.cycleLedger,
    stateExists,
    stateMarkdown,
  };
}
