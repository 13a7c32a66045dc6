import { nearest } from "../../system/text/text.ts";
import type { Command, Routes } from "../declaration.ts";
import type { Style, Text } from "../output/style.ts";
import { COMMON_FLAGS } from "./arguments.ts";
import { type Parameter, parametersOf } from "./flags.ts";

export function usageOf(command: Command): string {
  const parameters = parametersOf(command);
  const words = [
    ...parameters.filter(({ positional }) => positional).map((each) =>
      each.required ? spelled(each) : `[${spelled(each)}]`
    ),
    ...parameters.filter(({ positional, required }) => !positional && required).map(spelled),
  ];
  return ["dev-nexus", command.name, ...words, "[flags]"].join(" ");
}

export function spelled({ name, value, positional, repeats, takes }: Parameter): string {
  return positional
    ? `${name}${repeats ? "…" : ""}`
    : `--${name}${value && ` ${value}`}${repeats && takes !== "clear" ? "…" : ""}`;
}

export function described({ help, choices, defaultValue }: Parameter): string {
  const hasDefault = typeof defaultValue === "string" || typeof defaultValue === "number";
  return `${help}${choices ? `: ${choices.join(", ")}` : ""}${hasDefault ? ` (default: ${defaultValue})` : ""}`;
}

export function commandHelp(command: Command, style: Style): Text {
  const parameters = parametersOf(command);
  const row = (parameter: Parameter) => [style.cyan(spelled(parameter)), described(parameter)];
  const positionals = parameters.filter(({ positional }) => positional);
  const flags = parameters.filter(({ positional }) => !positional)
    .sort((a, b) => Number(a.name === "home") - Number(b.name === "home"));
  const common = Object.entries(COMMON_FLAGS).map(([name, help]) => [style.cyan(`--${name}`), help]);
  return [
    `${command.summary}.`,
    command.details && ["", command.details],
    ["", style.bold("Usage"), `  ${usageOf(command)}`],
    positionals.length > 0 && ["", style.bold("Arguments"), style.table(null, positionals.map(row), "  ")],
    ["", style.bold("Flags"), style.table(null, [...flags.map(row), ...common], "  ")],
    flags.some((flag) => spelled(flag).endsWith("…")) && style.dim("  Give a flag with … once for each value."),
    ["", style.bold("Example"), `  dev-nexus ${command.name} ${command.example}`.trimEnd()],
  ];
}

const PURPOSE = "DevNexus leaves coding agents working on a backlog, and records what they did.";

/** In the order of first use. The words are shorter than the commands' summaries, so that they fit 80 columns. */
const EVERYDAY_COMMANDS = {
  "demo": "Watch the main job on a made-up project",
  "init": "Make a repository a project",
  "add": "Add a work item for an agent to take",
  "run": "Launch agents until no work is left or a brake holds",
  "status": "Show what needs you, what is to review and what runs",
  "review": "Accept, reject or send back each change",
  "dashboard": "Do the same in a browser",
  "doctor": "Check the setup, and give the fix for each fault",
  "work-item list": "List the work items",
  "work-item edit": "Change an item's text in your editor",
  "work-item import": "Bring in a backlog from a file",
  "automation stop": "End the running agent and any loop",
};

const GROUPS: Record<string, string> = {
  "work-item": "Create, change, claim and import work items",
  "review": "List, show and decide on changes",
  "automation": "Runs, logs, schedules, brakes and reports",
  "worktree": "Prepare, check, merge and remove Git worktrees",
  "coordination": "Handoffs and requests between agents and people",
  "publication": "Pushes, and pull or merge requests",
  "project": "Projects, components, trackers and hosting",
  "skills": "The skills that agents get",
  "setup": "Guided setup of a machine",
  "store": "Move and back up the project's records",
  "notify": "Notifications",
  "home": "This machine's list of projects",
};

/** One screen with the commands of every day, and the groups that hold the others. */
export function everydayHelp(names: string[], style: Style): Text {
  const groups = new Set(names.filter((name) => name.includes(" ")).map((name) => name.split(" ")[0]));
  const commands = Object.entries(EVERYDAY_COMMANDS);
  const entries = [...commands, ...[...groups].map((name) => [name, GROUPS[name] ?? ""])];
  const rows = style.table(null, entries.map(([name, text]) => [style.cyan(name), text]), "  ");
  return [
    PURPOSE,
    ["", style.bold("Usage"), "  dev-nexus COMMAND [arguments] [flags]"],
    ["", style.bold("Everyday commands"), rows.slice(0, commands.length)],
    ["", style.bold("Groups of commands"), rows.slice(commands.length)],
    ["", "Add --help to a command for its flags, or to a group for its commands."],
    `See every command with: ${style.cyan("dev-nexus --help --all")}`,
  ];
}

/** The commands whose names start with `words`: all of them when there are none. */
export async function overview(routes: Routes, words: string[], style: Style): Promise<Text> {
  const prefix = words.map((word) => `${word} `).join("");
  const modules = await Promise.all(
    Object.keys(routes).filter((name) => name.startsWith(prefix)).map((name) => routes[name]()),
  );
  const commands = modules.map((module) => module.default).filter(({ hidden }) => !hidden);
  const groupOf = ({ name }: Command) =>
    name.includes(" ") || commands.some((each) => each.name.startsWith(`${name} `)) ? name.split(" ")[0] : "";
  const rows = style.table(null, commands.map(({ name, summary }) => [style.cyan(name), summary]), "  ");
  return [
    !prefix && [PURPOSE, ""],
    [style.bold("Usage"), `  dev-nexus ${prefix}COMMAND [arguments] [flags]`, "", style.bold("Commands")],
    rows.map((row, index) => [index > 0 && groupOf(commands[index]) !== groupOf(commands[index - 1]) && "", row]),
    ["", "Add --help to a command to see its flags and an example."],
    !prefix && style.next("demo", "init"),
  ];
}

/** Maps verbs that other CLIs use to ours. */
const OTHER_VERBS = new Map(
  Object.entries({
    show: "get",
    view: "get",
    add: "create",
    new: "create",
    edit: "update",
    close: "update",
    "set-status": "update",
    delete: "remove",
    rm: "remove",
    ls: "list",
    mcp: "stdio",
  }),
);

/** The hint for an unknown `word` after `words`: the closest commands, and where to find help. */
export function unknownCommandHint(names: string[], words: string[], word: string): string {
  if (words[0] === "work-item" && ["delete", "remove", "rm"].includes(word)) {
    return "Items are never deleted. Close one with: dev-nexus work-item update ID --status wont_do";
  }
  const prefix = words.map((each) => `${each} `).join("");
  const inGroup = names.filter((name) => name.startsWith(prefix));
  const endingIn = (verb?: string) =>
    inGroup.filter((name) => verb && name.split(" ").at(-1)!.split("-").at(-1) === verb);
  const named = [
    ...inGroup.filter((name) => name.endsWith(` ${word}`)),
    ...endingIn(word),
    ...endingIn(OTHER_VERBS.get(word)),
  ];
  // Compare single words: with the group's name in front, any typo would look close.
  const near = nearest(word, inGroup.map((name) => name.split(" ")[words.length]));
  const meant = [...new Set(named)].slice(0, 3);
  if (meant.length === 0 && near) meant.push(prefix + near);
  const guess = meant.map((name) => `dev-nexus ${name}`).join(", or ");
  return `${guess && `Did you mean: ${guess}? `}See: dev-nexus ${prefix}--help`;
}
