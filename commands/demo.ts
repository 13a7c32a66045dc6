import { execute } from "../lib/command/context.ts";
import { defineCommand } from "../lib/command/declaration.ts";
import { field } from "../lib/command/fields.ts";
import { makeDemoProject } from "../lib/setup/demo/project.ts";
import { DEMO_TASKS } from "../lib/setup/demo/tasks.ts";
import { nonBlank } from "../lib/system/text/schema.ts";
import { loopFailed, loopSummary } from "./automation/shared/live-run.ts";
import run from "./run.ts";
import { runAlone } from "./terminal.ts";

const command = defineCommand({
  name: "demo",
  summary: "Watch the main job on a made-up project, with a scripted stand-in for the agent",
  details: "It needs no account and no network, and no program but git and sh.",
  example: "",
  writes: true,
  interruptible: true,
  input: {
    folder: field(nonBlank.optional(), "A new folder for it (default: a temporary one)", { positional: "DIR" }),
  },
  async run({ folder }, context) {
    const { root: projectRoot } = await makeDemoProject(context.host, folder);
    context.progress.line(`Made a project with two Git repositories and ${DEMO_TASKS.length} tasks, in ${projectRoot}`);
    context.progress.line(
      "Its agent is a scripted stand-in, and no model is called. The worktrees, checks and merges are real.\n",
    );
    return { projectRoot, ...await execute(run, { projectRoot, skipNotify: true }, context) };
  },
  render: (result, style) => [
    loopSummary(result, style),
    "",
    "Each task was claimed, done in a worktree of its own, and merged once DevNexus had run the checks itself:",
    style.cyan(`  dev-nexus automation logs ${result.projectRoot}`),
    style.cyan(`  dev-nexus worktree list ${result.projectRoot} --removed`),
    "",
    style.bold("To point DevNexus at a real agent, in a repository of yours:"),
    `${style.cyan("  dev-nexus init --agent claude")}   ${style.dim("or codex, or opencode")}`,
    style.cyan('  dev-nexus automation enqueue --title "Your first task"'),
    style.cyan("  dev-nexus run"),
    "If you have no dev-nexus command yet, run the task `install` in a checkout. For other agents, see docs/agent-contract.md.",
    "",
    style.bold("To see this project's runs, evidence and board in your browser:"),
    style.cyan(`  dev-nexus dashboard ${result.projectRoot}`),
  ],
  failed: (result) => loopFailed(result),
});

export default command;
if (import.meta.main) await runAlone(command);
