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
    !prefix && ["DevNexus leaves coding agents working on a backlog, and records what they did.", ""],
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
