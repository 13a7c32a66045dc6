import { defineCommand } from "../lib/command/declaration.ts";
import { field, homePath } from "../lib/command/fields.ts";
import { CONFIG_FILE } from "../lib/project/project.ts";
import { initProject } from "../lib/setup/init.ts";
import { nonBlank } from "../lib/system/schema.ts";
import { plural } from "../lib/system/text.ts";
import { formatDuration } from "../lib/system/time.ts";
import { runAlone } from "./terminal.ts";

const command = defineCommand({
  name: "init",
  summary: "Make a repository a project, with settings that are safe to leave overnight",
  details: `It changes no tracked file, and leaves only ${CONFIG_FILE} to commit.\n` +
    "Where that exists, it is kept, and only missing generated files are restored.",
  example: "../lib/code/my-app",
  writes: true,
  input: {
    folder: field(nonBlank.optional(), "The repository (default: the one you are in)", { positional: "DIR" }),
    homePath,
  },
  async run(input, { host }) {
    const { project, configCreated, scaffold } = await initProject(host, input);
    const { automation: { agent, budget, selector }, primary: { defaultBranch, publication, verification } } = project;
    const choices = {
      statuses: selector.statuses,
      defaultBranch,
      strategy: publication.strategy,
      targetBranch: publication.targetBranch,
      testCommands: verification.focusedCommands,
      timeoutMs: agent.timeoutMs,
      idleTimeoutMs: agent.idleTimeoutMs,
      maxRuns: budget.maxRuns,
      worktreesRoot: project.worktreesRoot,
    };
    return { projectRoot: project.root, projectConfigPath: project.configPath, configCreated, scaffold, choices };
  },
  render: ({ projectConfigPath, configCreated, scaffold, choices }, style) =>
    configCreated
      ? [
        `Wrote ${style.bold(projectConfigPath)}, the one file to commit.`,
        "",
        style.facts({
          "Agents take": `items that are ${choices.statuses.join(" or ")}`,
          "Default branch": choices.defaultBranch ?? "none found",
          "Work lands on": `${choices.targetBranch}, for you to review and merge; nothing is pushed`,
          Tests: choices.testCommands.join(", ") || "none found; add yours to automation.verification.focusedCommands",
          "A run ends": `after ${formatDuration(choices.timeoutMs!)}, or ${
            formatDuration(choices.idleTimeoutMs!)
          } of silence`,
          Budget: `${choices.maxRuns} runs a day`,
          Worktrees: choices.worktreesRoot,
        }, "  "),
        style.next('automation enqueue --title "Your first task"', "run --command 'YOUR AGENT'"),
      ]
      : [
        `Kept ${style.bold(projectConfigPath)}, and restored ${plural(scaffold.created.length, "missing file")}.`,
        scaffold.created.map((path) => `  ${path}`),
        style.next("status"),
      ],
});

export default command;
if (import.meta.main) await runAlone(command);
