import type { Profile } from "../../project/schemas/profiles.ts";
import { type AgentDriver, flag } from "../programs/program.ts";
import { knownAgentOf } from "./known-agents.ts";
import { newAcpReader } from "./reader.ts";

/** Agents differ in which paths their file tools accept. Some refuse a file that Git ignores, as a run's files are. */
const FILE_TOOLS_NOTE = "If a file tool refuses one of these files or the worktree, use the shell for it.";

/**
 * The driver for a profile whose agent speaks the Agent Client Protocol (ACP). The client is a process of its own,
 * `dev-nexus acp-client`, which prints events as the other programs do. So limits, logs and recovery are the same.
 */
export function acpDriverOf({ command, args }: Profile): AgentDriver {
  const known = knownAgentOf([command ?? "", ...args]);
  return {
    invocation(request) {
      const { profile, writableFolders, server, self } = request;
      const { allowHostMutation, allowDependencyInstall, allowLiveServices } = profile.safety;
      const added = known?.additions(request);
      return {
        launcher: [
          ...[...self, "acp-client", "--server-name", server.name],
          ...writableFolders.flatMap((folder) => ["--folder", folder]),
          ...flag("--model", profile.model),
          ...flag("--reasoning", profile.reasoning),
          ...allowHostMutation ? ["--allow-host-mutation"] : [],
          ...allowDependencyInstall ? ["--allow-dependency-install"] : [],
          ...allowLiveServices ? ["--allow-live-services"] : [],
          "--",
        ],
        args: [...profile.args, ...added?.args ?? []],
        env: added?.env,
        promptNote: FILE_TOOLS_NOTE,
      };
    },

    newReader: () => newAcpReader(known),
  };
}
