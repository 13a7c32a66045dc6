import { dirname } from "node:path";
import * as z from "zod";
import { coordinatorsOf } from "../lib/agents/launch/coordinators.ts";
import { defineCommand } from "../lib/command/declaration.ts";
import { field, homePath } from "../lib/command/fields.ts";
import { CONFIG_FILE } from "../lib/project/project.ts";
import { AGENT_CHOICES } from "../lib/setup/init/agents.ts";
import { initProject } from "../lib/setup/init/init.ts";
import { suggestTracker } from "../lib/setup/init/tracker-suggestion.ts";
import { choice, nonBlank } from "../lib/system/text/schema.ts";
import { plural } from "../lib/system/text/text.ts";
import { formatDuration } from "../lib/system/time.ts";
import { SERVICES } from "../lib/trackers/service/endpoints.ts";
import { runAlone } from "./terminal.ts";

/**
 * `init` takes only a test command that exists on this machine, ends by itself and installs nothing. Each language gets
 * one, and so does each project up to two folders down, except in folders such as `docs` and `examples`.
 *
 * - For npm, pnpm, Yarn and Bun it takes the `test` script, or else one such as `test:ci`, or else the scripts of a
 *   workspace's packages. The `build` script comes first if the tests load ignored build output.
 * - For Python it takes pytest if the project uses it and its environment has it, or else `unittest discover` or
 *   `manage.py test`. It never takes uv, Poetry or tox, which may install.
 * - A Makefile's `test`, `tests` or `check` target is preferred to the commands for Python, Gradle, Maven and Mix, and
 *   stands for all subfolders.
 *
 * A script that watches files is replaced, or gets the flag that makes it run once. `init` cannot see a watch mode
 * inside another program. It refuses a script that only prints, ends in `|| true`, or tests only edited files. It never
 * replaces a command that is in the config.
 */
const command = defineCommand({
  name: "init",
  summary: "Make a repository a project, with settings that are safe to leave overnight",
  details: `It changes no tracked file, and leaves only ${CONFIG_FILE} to commit.\n` +
    "Where that exists, it is kept: it gains only what the flags ask for, and a test command if none was found before.\n" +
    "Missing generated files are restored.",
  example: "--agent claude --agent codex",
  writes: true,
  input: {
    folder: field(nonBlank.optional(), "The repository (default: the one you are in)", { positional: "DIR" }),
    agents: field(
      z.array(choice(AGENT_CHOICES)).optional(),
      "The agent to launch, then its fall-backs (default: those on PATH)",
      { flag: "agent", value: "NAME" },
    ),
    acpCommands: field(
      z.array(nonBlank).optional(),
      "Any agent that speaks the Agent Client Protocol, such as 'opencode acp'. It comes after those of --agent",
      { flag: "acp", value: "COMMAND" },
    ),
    reviewer: field(
      nonBlank.optional(),
      "The agent or profile that judges each change, read-only, and sends it back if it objects",
      { value: "NAME" },
    ),
    allowInstall: field(z.boolean().optional(), "Let agents and worktrees install dependencies"),
    homePath,
  },
  async run(input, { host }) {
    const { project, ...done } = await initProject(host, input);
    const {
      automation: { agent, budget, review, safety, selector },
      primary: { defaultBranch, publication, verification },
    } = project;
    const choices = {
      statuses: selector.statuses,
      defaultBranch,
      strategy: publication.strategy,
      targetBranch: publication.targetBranch,
      testCommands: verification.focusedCommands,
      baseline: verification.baseline,
      checkTimeoutMs: verification.timeoutMs,
      allowDependencyInstall: safety.allowDependencyInstall,
      timeoutMs: agent.timeoutMs,
      idleTimeoutMs: agent.idleTimeoutMs,
      maxRuns: budget.maxRuns,
      worktreesRoot: project.worktreesRoot,
      profileIds: coordinatorsOf(project).map(({ id }) => id),
      reviewerProfileId: review.reviewerProfileId,
      maxRounds: review.maxRounds,
      pluginIds: project.config.plugins.map(({ id }) => id),
    };
    const { workTracking, remoteUrl } = project.primary;
    const trackerSuggestion = workTracking?.provider === "local" ? suggestTracker(host, remoteUrl) : null;
    return { projectRoot: project.root, projectConfigPath: project.configPath, ...done, choices, trackerSuggestion };
  },
  render: (
    { projectConfigPath, configCreated, configUpdated, scaffold, choices, testNotes, trackerSuggestion },
    style,
  ) =>
    configCreated
      ? [
        `Wrote ${style.bold(projectConfigPath)}, the one file to commit.`,
        "",
        style.facts({
          Agent: describeAgents(choices.profileIds) ??
            `none of ${AGENT_CHOICES.join(", ")} is on PATH; add one with init --agent NAME`,
          Reviewer: describeReviewer(choices),
          "Agents take": `items that are ${choices.statuses.join(" or ")}`,
          "Default branch": choices.defaultBranch ?? "none found",
          "Work lands on": `${choices.targetBranch}, for you to review and merge; nothing is pushed`,
          Tests: choices.testCommands.join(", then ") || "none found",
          "Tests run": choices.testCommands.length > 0 &&
            `before the first launch and at each merge, for at most ${formatDuration(choices.checkTimeoutMs!)} each`,
          Installs: describeInstalls(choices.allowDependencyInstall),
          "A run ends": `after ${formatDuration(choices.timeoutMs!)}, or ${
            formatDuration(choices.idleTimeoutMs!)
          } of silence`,
          Budget: `${choices.maxRuns} runs a day`,
          Worktrees: choices.worktreesRoot,
          Plugins: choices.pluginIds.length > 0 &&
            `${choices.pluginIds.join(", ")}; each worktree gets its own copy of the installed dependencies`,
        }, "  "),
        explainTests(choices.testCommands, testNotes),
        trackerSuggestion && [
          "",
          `Work items are kept on this machine. To use the issues on ${
            SERVICES[trackerSuggestion.provider].title
          } instead:`,
          `  ${style.cyan(trackerSuggestion.command)}`,
        ],
        style.next(
          'add "Your first task"',
          choices.profileIds.length > 0 ? "run" : "run --command 'YOUR AGENT'",
        ),
      ]
      : [
        `${configUpdated ? "Updated" : "Kept"} ${style.bold(projectConfigPath)}, and ${
          scaffold.created.length > 0 ? "wrote what was missing:" : "no generated file was missing."
        }`,
        listPaths(scaffold.created),
        style.facts({
          Agent: describeAgents(choices.profileIds),
          Reviewer: describeReviewer(choices),
          Tests: choices.testCommands.join(", then "),
          Installs: describeInstalls(choices.allowDependencyInstall),
        }),
        explainTests(choices.testCommands, testNotes),
        style.next("status"),
      ],
});

/** One line for each path. A folder with many new entries, such as the skills, is summarized in one line. */
function listPaths(paths: string[]): string[] {
  return [...Map.groupBy(paths, (path) => dirname(path))].flatMap(([folder, inside]) =>
    inside.length > 5 ? `  ${folder} (${inside.length} entries)` : inside.map((path) => `  ${path}`)
  );
}

function explainTests(commands: string[], notes: string[]): string[] {
  if (notes.length === 0) return [];
  const advice = "Without a test command, work lands unchecked. Run dev-nexus init again when that is fixed, or add " +
    "your command to automation.verification.focusedCommands.";
  return ["", ...notes, ...commands.length === 0 ? [advice] : []];
}

function describeInstalls(areAllowed: boolean): string {
  return areAllowed
    ? "allowed; agents may add dependencies, and worktrees install from the lock file"
    : "not allowed; to let agents add dependencies, run init --allow-install";
}

function describeAgents([first, ...others]: string[]): string | undefined {
  return first && `${first}${others.length > 0 ? `; at a usage limit, ${others.join(", then ")}` : ""}`;
}

function describeReviewer(
  { reviewerProfileId: id, maxRounds }: { reviewerProfileId: string | null; maxRounds: number },
) {
  const sendsBack = maxRounds > 0
    ? `sends a change back at most ${plural(maxRounds, "time")}`
    : "only flags the change";
  return id && `${id}, read-only; an objection ${sendsBack}`;
}

export default command;
if (import.meta.main) await runAlone(command);
