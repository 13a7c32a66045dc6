import { execute } from "../lib/command/context.ts";
import { defineCommand } from "../lib/command/declaration.ts";
import { field } from "../lib/command/fields.ts";
import { makeDemoProject } from "../lib/setup/demo/project.ts";
import { DEMO_TASKS } from "../lib/setup/demo/tasks.ts";
import { THIS_PLATFORM } from "../lib/system/platform.ts";
import { shellLine } from "../lib/system/processes/shell.ts";
import { nonBlank } from "../lib/system/text/schema.ts";
import { loopFailed, loopOutcome, type LoopReport } from "./automation/shared/live-run.ts";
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
      "Its agent is a scripted stand-in, and no model is called. The worktrees, checks, merges and proofs are real.\n",
    );
    return { projectRoot, ...await execute(run, { projectRoot, skipNotify: true }, context) as LoopReport };
  },
  render: ({ projectRoot, ...result }, style) => [
    loopOutcome(result, style),
    "",
    style.wrap(
      "Each task was claimed, done in a worktree of its own, checked, and merged into dev-nexus/work. " +
        "For one, the stand-in weakened a test. DevNexus ran the old tests on the new code, and flagged it.",
    ),
    "",
    style.bold("To point DevNexus at a real agent, in a repository of yours:"),
    `${style.cyan("  dev-nexus init --agent claude")}   ${style.dim("or codex, opencode or copilot")}`,
    style.cyan('  dev-nexus add "Your first task"'),
    style.cyan("  dev-nexus run"),
    style.wrap("If you have no dev-nexus command yet, run the task `install` in a checkout."),
    "",
    style.bold("Nothing is on main yet. Accept, reject or send back each change:"),
    `${style.cyan(`  dev-nexus dashboard ${shellLine([projectRoot], THIS_PLATFORM)}`)}   ${style.dim("in a browser")}`,
    style.cyan(`  dev-nexus review ${shellLine([projectRoot], THIS_PLATFORM)}`),
  ],
  failed: (result) => loopFailed(result),
});

export default command;
if (import.meta.main) await runAlone(command);
