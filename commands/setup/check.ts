import { defineCommand } from "../../lib/command/declaration.ts";
import { projectLocation } from "../../lib/command/fields.ts";
import { checkSetup } from "../../lib/setup/guide/check.ts";
import { flowOf } from "../../lib/setup/guide/flows.ts";
import { systemOf } from "../../lib/system/processes/target-shell.ts";
import { runAlone } from "../terminal.ts";
import { findingLines, flowId, platform } from "./shared.ts";

/**
 * It is blocked by a config that does not load, a missing source, another system's absolute path, a missing npm tool,
 * or an MCP file that does not parse. A missing hosting remote, auth profile, MCP entry or plugin skill is a warning.
 * Progress is kept in `.dev-nexus/host-setup/`.
 */
const command = defineCommand({
  name: "setup check",
  summary: "Say what this machine still lacks for a setup",
  example: "join-existing-project",
  writes: false,
  input: { ...projectLocation, flowId, platform },
  async run({ flowId, platform, ...location }, { host }) {
    const system = platform === "auto" ? systemOf(host.platform) : platform;
    return { check: { flowId, platform: system, ...await checkSetup(host, location, flowOf(flowId), system) } };
  },
  render: ({ check }, style) => findingLines(check, style),
  failed: ({ check }) => check.status === "blocked",
});

export default command;
if (import.meta.main) await runAlone(command);
