import { agentPolicyOf } from "../../lib/agents/launch/policy.ts";
import { defineCommand } from "../../lib/command/declaration.ts";
import { projectLocation } from "../../lib/command/fields.ts";
import { findProject } from "../../lib/project/discovery.ts";
import { pluginCapabilitiesOf } from "../../lib/project/plugins/capabilities.ts";
import { runAlone } from "../terminal.ts";

/** Leaves out the command and its arguments, which may contain secrets. */
function withoutCommand<T extends { command: string | null; args: string[] }>({ command, args, ...rest }: T) {
  return { ...rest, commandConfigured: command !== null, argsCount: args.length };
}

const command = defineCommand({
  name: "automation agent-profiles",
  summary: "List the agent profiles and what plugins offer",
  example: "--json",
  writes: false,
  input: projectLocation,
  async run(location, { host }) {
    const project = await findProject(host, location);
    const { coordinatorProfile: _, profiles, ...policy } = agentPolicyOf(project.automation);
    return {
      project: { id: project.id, name: project.name },
      automationEnabled: project.automation.enabled,
      automationMode: project.config.automation?.mode ?? null,
      ...policy,
      profiles: profiles.map((each) => ({
        ...withoutCommand(each),
        appServer: each.appServer && withoutCommand(each.appServer),
      })),
      pluginCapabilities: pluginCapabilitiesOf(project),
    };
  },
  render: ({ profiles, coordinatorProfileId, pluginCapabilities }, style) => [
    profiles.length === 0 ? "There are no profiles. They go in automation.agent.profiles." : style.table(
      ["PROFILE", "EXECUTOR", "MODEL", "USE", "SAFETY"],
      profiles.map(({ id, executor, model, intendedUse, safety }) => [
        id === coordinatorProfileId ? `${id} (coordinator)` : id,
        executor,
        model,
        intendedUse,
        safety.profile,
      ]),
    ),
    pluginCapabilities.length > 0 && [
      "",
      style.table(
        ["PLUGIN", "CAPABILITIES"],
        pluginCapabilities.map(({ pluginId, capabilities }) => [pluginId, capabilities.map(({ id }) => id).join(", ")]),
      ),
    ],
  ],
});

export default command;
if (import.meta.main) await runAlone(command);
