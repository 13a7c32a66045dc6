import type { Workspace } from "../project/workspace.ts";
import type { RunLock } from "../store/run-locks.ts";
import type { CommandOptions } from "../worktrees/run-command.ts";
import { commandEnvironment, runVariables } from "./agent-contract.ts";
import { superviseInRun } from "./run-process.ts";

/** Makes the commands in a worktree part of a run: with its variables, on record in its lock, and in its output. */
export function commandsInRun(
  workspace: Workspace,
  lock: RunLock,
  output: (bytes: Uint8Array) => void,
): CommandOptions {
  const ofRun = runVariables(workspace.project, { id: lock.runId, startedAt: lock.acquiredAt });
  return {
    onCommand: (command) => output(new TextEncoder().encode(`$ ${command}\n`)),
    env: commandEnvironment(workspace, ofRun),
    supervisor: (job) =>
      superviseInRun<never>(workspace, lock, {
        ...job,
        onOutput(bytes, stream) {
          job.onOutput(bytes, stream);
          output(bytes);
        },
      }),
  };
}
