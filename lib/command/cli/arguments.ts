import { extname, resolve } from "node:path";
import { parseArgs } from "node:util";
import { findProjectRoot } from "../../project/discovery.ts";
import { NexusError, usageError } from "../../system/errors.ts";
import { isFolder } from "../../system/files/files.ts";
import { LIMITS } from "../../system/limits.ts";
import { nearest, quoted } from "../../system/text/text.ts";
import { type Context, readNamedInput } from "../context.ts";
import type { Parameter } from "./flags.ts";

/** Every command takes these. */
export const COMMON_FLAGS = {
  json: "Print the result, or the error, as one JSON object",
  debug: "Show a stack trace with an error",
  help: "Show this help",
} as const;
const COMMON_NAMES = Object.keys(COMMON_FLAGS);

interface GivenFlag {
  name: string;
  raw: string;
  value?: string;
  /** Written as `--name=value`. */
  inline: boolean;
}

export interface Words {
  flags: GivenFlag[];
  positionals: string[];
}

const takesValue = ({ takes }: Parameter) => takes !== "switch" && takes !== "clear";

/** Separates flags, their values and arguments. It never throws, so that `--json` is known before any error. */
export function splitWords(parameters: Parameter[], args: string[]): Words {
  const withValue = parameters.filter((each) => !each.positional && takesValue(each));
  const { tokens, positionals } = parseArgs({
    args,
    strict: false,
    tokens: true,
    options: {
      ...Object.fromEntries(withValue.map(({ name }) => [name, { type: "string" }])),
      help: { type: "boolean", short: "h" },
    },
  });
  const known = new Set([...parameters.map(({ name }) => name), ...COMMON_NAMES].map((name) => `--${name}`));
  const flags = tokens.flatMap((token): GivenFlag[] => {
    if (token.kind !== "option") return [];
    const flag = { name: token.name, raw: token.rawName, value: token.value, inline: token.inlineValue ?? false };
    // In `--title --json` the title was forgotten. Any other text that starts with a dash is a value.
    if (flag.inline || !known.has(flag.value ?? "")) return [flag];
    return [{ ...flag, value: undefined }, { name: flag.value!.slice(2), raw: flag.value!, inline: false }];
  });
  const switches = [...parameters.filter((each) => !takesValue(each)).map(({ name }) => name), ...COMMON_NAMES];
  return { flags: resolveSwitches(flags, switches), positionals };
}

/** `--name=true` becomes `--name`. `--name=false` is dropped, together with any `--name` before it. */
function resolveSwitches(flags: GivenFlag[], switches: string[]): GivenFlag[] {
  return flags.reduce((kept: GivenFlag[], flag) => {
    const value = switches.includes(flag.name) ? flag.value?.toLowerCase() : undefined;
    if (value === "false") return kept.filter(({ name }) => name !== flag.name);
    return [...kept, value === "true" ? { ...flag, value: undefined } : flag];
  }, []);
}

/** Which of the common flags are on. A flag with an invalid value is off, and `inputFrom` refuses it. */
export function commonFlagsIn({ flags }: Words): Record<keyof typeof COMMON_FLAGS, boolean> {
  const isOn = (name: string) => flags.some((flag) => flag.name === name && flag.value === undefined);
  return { json: isOn("json"), debug: isOn("debug"), help: isOn("help") };
}

type Fields = Record<string, unknown>;

/** Builds the command's input from the parsed words. It is validated later. */
export async function inputFrom(
  parameters: Parameter[],
  words: Words,
  context: Context,
  hint: string,
): Promise<Fields> {
  const input: Fields = {};
  const flags = parameters.filter(({ positional }) => !positional);
  const setBy = new Map<string, Parameter>();

  for (const given of words.flags) {
    const isCommon = COMMON_NAMES.includes(given.name);
    const flag = flags.find(({ name }) => name === given.name);
    if (given.value !== undefined && (isCommon || flag && !takesValue(flag))) {
      throw usageError(`${given.raw} takes no value other than true or false.`, hint);
    }
    if (isCommon) continue;
    if (!flag) {
      const near = nearest(given.name, [...flags.map(({ name }) => name), ...COMMON_NAMES]);
      const mayBeText = !/^--\S+$/.test(given.raw) &&
        parameters.some(({ positional, path }) => positional && path[0] === "title");
      const advice = mayBeText ? `Put -- before a title that starts with a dash. ${hint}` : hint;
      throw usageError(`There is no flag ${given.raw}${near ? ` (did you mean --${near}?)` : ""}.`, advice);
    }
    if (takesValue(flag) && given.value === undefined) throw usageError(`${given.raw} needs a value.`, hint);
    const earlier = setBy.get(flag.path.join("."));
    if (earlier && earlier !== flag) {
      throw usageError(`--${earlier.name} and ${given.raw} contradict each other.`, "Give one.");
    }
    if (earlier && !flag.repeats && takesValue(flag)) {
      throw usageError(`${given.raw} was given twice.`, "Give it once.");
    }
    if (flag.repeats && flag.choices && given.value?.includes(",")) {
      const apart = given.value.split(",").map((value) => `${given.raw} ${value.trim()}`).join(" ");
      throw usageError(`${given.raw} takes one value at a time.`, `Write: ${apart}`);
    }
    setBy.set(flag.path.join("."), flag);
    put(input, flag, await valueOf(flag, given.value!, context));
  }

  const wanted = fittingArguments(parameters.filter(({ positional }) => positional), words.positionals, context);
  for (const [index, word] of words.positionals.entries()) {
    const parameter = wanted[index] ?? (wanted.at(-1)?.repeats ? wanted.at(-1) : undefined);
    if (!parameter) {
      throw usageError(`The argument ${quoted(word)} is one too many.`, `Quote text with spaces. ${hint}`);
    }
    put(input, parameter, await valueOf(parameter, word, context));
  }
  const lacksFlag = flags.some(({ required, path }) => required && !setBy.has(path.join(".")));
  if (!lacksFlag && wanted[0]?.path[0] === "projectRoot") await refuseStrayWord(input, context, hint);
  return input;
}

/** Inside a project, a PROJECT argument that names no project is probably a value that lacks its flag or quotes. */
async function refuseStrayWord({ projectRoot, homePath }: Fields, { host }: Context, hint: string): Promise<void> {
  if (typeof projectRoot !== "string" || isFolder(resolve(host.cwd, projectRoot))) return;
  // A path without a file extension is probably a mistyped project folder, which has its own error.
  if (/[/\\]/.test(projectRoot) && !extname(projectRoot)) return;
  const isFound = (projectRoot?: string) =>
    findProjectRoot(host, { projectRoot, homePath: homePath as string | undefined })
      .then(() => true, (error) => error?.code !== "project_not_found");
  if (await isFound(projectRoot) || !await isFound()) return;
  throw new NexusError(
    "project_not_found",
    `This command may have been given a word too many: ${quoted(projectRoot)} was read as PROJECT, but is no project.`,
    `Any other value needs a flag of its own, and text with spaces needs quotes. ${hint}`,
  );
}

/** The positional parameters to fill. The optional PROJECT is included only if there is a word to spare for it. */
function fittingArguments(declared: Parameter[], given: string[], { host }: Context): Parameter[] {
  const [first, ...others] = declared;
  if (first?.path[0] !== "projectRoot" || (given.length > others.length && !others.at(-1)?.repeats)) return declared;
  const hasSpareWord = given.length > others.filter(({ required }) => required).length;
  return hasSpareWord && given[0] !== "" && isFolder(resolve(host.cwd, given[0])) ? declared : others;
}

async function valueOf({ takes, repeats }: Parameter, word: string, context: Context): Promise<unknown> {
  switch (takes) {
    case "switch":
      return true;
    case "clear":
      return repeats ? [] : null;
    case "file":
      return (await readNamedInput(context, word, LIMITS.textBytes)).text;
    case "number":
      return /^-?\d+(\.\d+)?$/.test(word.trim()) ? Number(word) : word;
    case "text":
      return word;
  }
}

function put(input: Fields, { name, path, group, repeats, takes }: Parameter, value: unknown): void {
  const listPath = group?.path ?? path;
  const holder = listPath.slice(0, -1).reduce((object, key) => (object[key] ??= {}) as Fields, input);
  const key = listPath.at(-1)!;
  if (!repeats || takes === "clear") {
    holder[key] = value;
    return;
  }
  const list = (holder[key] ??= []) as unknown[];
  if (!group) return void list.push(value);
  if (name === group.opener) list.push({});
  if (list.length === 0) {
    throw usageError(
      `--${name} describes the --${group.opener} before it, but there is none.`,
      `Put --${group.opener} first.`,
    );
  }
  (list.at(-1) as Fields)[path.at(-1)!] = value;
}
