import { enclosingSandbox } from "../agents/programs/all.ts";
import { asRunActivity } from "../backlog/runs/activity.ts";
import type { Workspace } from "../project/workspace.ts";
import { NexusError } from "../system/errors.ts";

/** The errors that a sandbox can cause, by denying the network or a folder to a command that we start. */
const SANDBOX_ERRORS = ["setup_failed", "git_failed"];

/**
 * Wraps a command that runs the project's checks, installs or hooks. The wait counts as the agent's activity, and a
 * failure inside an agent's sandbox points to the MCP tool, which runs outside it.
 */
export async function withProjectCommands<Result extends object>(
  workspace: Workspace,
  commandName: string,
  work: () => Promise<Result>,
): Promise<Result> {
  const sandbox = enclosingSandbox(workspace.host.env);
  if (!sandbox) return await asRunActivity(workspace, work);
  const advice = `This ran inside the sandbox of ${sandbox}, which can block the network, localhost and caches. ` +
    `Before you change anything, call the MCP tool ${commandName.replace(" ", "_")}, which runs outside it.`;
  try {
    const result = await asRunActivity(workspace, work);
    if (!("status" in result && result.status === "failed")) return result;
    return { ...result, remedy: [advice, "remedy" in result && result.remedy].filter(Boolean).join(" ") };
  } catch (error) {
    if (!(error instanceof NexusError && SANDBOX_ERRORS.includes(error.code))) throw error;
    throw new NexusError(error.code, error.message, `${advice} ${error.hint}`);
  }
}
