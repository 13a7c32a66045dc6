import { defineCommand } from "../../lib/command/declaration.ts";
import { projectLocation } from "../../lib/command/fields.ts";
import { oneLine } from "../../lib/command/output/style.ts";
import { findProject } from "../../lib/project/discovery.ts";
import { flowOf } from "../../lib/setup/guide/flows.ts";
import { planSetup } from "../../lib/setup/guide/plan.ts";
import { systemOf } from "../../lib/system/processes/target-shell.ts";
import { runAlone } from "../terminal.ts";
import { flowId, platform } from "./shared.ts";

const command = defineCommand({
  name: "setup plan",
  summary: "Show the steps of a setup, with commands to paste",
  details: "It runs nothing. The commands are for PowerShell on Windows, and for a POSIX shell elsewhere.",
  example: "join-existing-project --platform macos",
  writes: false,
  input: { ...projectLocation, flowId, platform },
  async run({ flowId, platform, ...location }, { host }) {
    const system = platform === "auto" ? systemOf(host.platform) : platform;
    return { plan: await planSetup(host, await findProject(host, location), flowOf(flowId), system) };
  },
  render: ({ plan }, style) => [
    `${style.bold(plan.title)} (${plan.platform})`,
    plan.steps.map(({ id, title, status, note, manualInstructions, commands, checks }, index) => [
      "",
      `${index + 1}. ${style.bold(title)}  ${style.dim(id)}${status === "pending" ? "" : `  ${style.status(status)}`}`,
      note && `   Your note: ${oneLine(note)}`,
      manualInstructions.map((line) => `   ${line}`),
      commands.map((line) => `     ${style.cyan(line)}`),
      checks.map((line) => style.dim(`   Done when: ${line}`)),
    ]),
    style.next(`setup check ${plan.flowId}`),
  ],
});

export default command;
if (import.meta.main) await runAlone(command);
