import { testingData } from "../../project/plugins/builtin/file-roles.ts";
import type { TestSettings } from "../../project/plugins/builtin/plugin.ts";
import { NexusError } from "../../system/errors.ts";
import { globMatcher } from "../../system/files/globs.ts";
import { applyJsonEdits, isRecord, type JsonEdit, parseJson } from "../../system/text/json.ts";

// A manifest or Makefile says both how to build the code and how to test it. Proof needs the two parts separately.

export function testSettingsOf(path: string): TestSettings | undefined {
  return testingData("testSettings").find(({ files }) => globMatcher([files])(path));
}

/** `text` with the test settings of `donor`, or unchanged if they are equal. `commands` are the component's checks. */
export async function withTestSettings(
  settings: TestSettings,
  text: string,
  donor: string,
  commands: string[],
): Promise<string> {
  if (settings.format === "make") return withMakeRules(text, donor, commands);
  if (settings.format === "ini") return withBlocks(sectionsOf(text), sectionsOf(donor), new Set(settings.keys));
  try {
    return await withKeys(settings, text, donor, commands);
  } catch (error) {
    // A file that does not parse, such as a template, has no settings that a runner could read.
    if (error instanceof NexusError || (error instanceof Error && "codeblock" in error)) return text;
    throw error;
  }
}

const TEST_NAME = /^(pre|post)?(test|check)s?($|[:_-])/;
/** Steps that build the code belong to the code, even where the tests start them. */
const BUILD_NAME = /^(pre|post)?(all|build|compile|bundle|generate|codegen|install|prepare|clean|deps)($|[:_-])/;

const wordsOf = (text: string): string[] => text.match(/[\w:.@/%-]+/g) ?? [];

/** The names in `start`, and all that they lead to. */
function reachedFrom(start: string[], next: (name: string) => string[]): Set<string> {
  const names = new Set(start);
  for (const name of names) for (const each of next(name)) names.add(each);
  return names;
}

async function withKeys(settings: TestSettings, text: string, donor: string, commands: string[]): Promise<string> {
  const toml = settings.format === "toml" ? await import("smol-toml") : undefined;
  const parse = async (each: string) => toml ? toml.parse(each) : await parseJson(each || "{}", settings.files);
  const [own, theirs] = [await parse(text), await parse(donor)];
  const valueAt = (value: unknown, path: string[]) =>
    path.reduce((holder, key) => isRecord(holder) && Object.hasOwn(holder, key) ? holder[key] : undefined, value);

  const paths = settings.keys.map((key) => key.split("."));
  if (settings.scripts) {
    const tables = [own, theirs].map((each) => valueAt(each, [settings.scripts!])).filter(isRecord);
    const names = tables.flatMap(Object.keys);
    const namedIn = (command: string) =>
      names.filter((name) => !BUILD_NAME.test(name) && wordsOf(command).includes(name));
    const scripts = reachedFrom(
      [...names.filter((name) => TEST_NAME.test(name)), ...commands.flatMap(namedIn)],
      (name) => namedIn(`pre${name} post${name} ${JSON.stringify(tables.map((table) => table[name]))}`),
    );
    paths.push(...[...scripts].map((name) => [settings.scripts!, name]));
  }
  const differing = paths.filter((path) =>
    JSON.stringify(valueAt(own, path)) !== JSON.stringify(valueAt(theirs, path))
  );
  if (differing.length === 0) return text;
  if (!toml) return applyJsonEdits(text, differing.map((path): JsonEdit => [path, valueAt(theirs, path)]));
  for (const path of differing) {
    const table = path.slice(0, -1).reduce((holder, key) => (holder[key] ??= {}) as Table, own as Table);
    const value = valueAt(theirs, path);
    if (value === undefined) delete table[path.at(-1)!];
    else table[path.at(-1)!] = value;
  }
  return toml.stringify(own);
}

type Table = Record<string, unknown>;

/** A section, rule or assignment, with the names that it defines. Other text is a block without names. */
interface Block {
  names: string[];
  text: string;
}

/** Puts the donor's chosen blocks in the places of those with the same names, and any others at the end. */
function withBlocks(own: Block[], donor: Block[], chosen: Set<string>): string {
  const isChosen = ({ names }: Block) => names.some((name) => chosen.has(name));
  const textOf = (blocks: Block[]) => blocks.map(({ text }) => `${text.trimEnd()}\n`).join("");
  const waiting = donor.filter(isChosen);
  if (textOf(own.filter(isChosen)) === textOf(waiting)) return own.map(({ text }) => text).join("");
  const placed = own.flatMap((block) => {
    if (!isChosen(block)) return [block];
    const index = waiting.findIndex(({ names }) => names[0] === block.names[0]);
    return index < 0 ? [] : waiting.splice(index, 1);
  });
  return textOf([...placed, ...waiting]);
}

function sectionsOf(text: string): Block[] {
  return text.split(/^(?=\[)/m).map((text) => ({ names: text.match(/^\[(.*)\]/)?.slice(1) ?? [], text }));
}

const ASSIGNMENT = /^(?:(?:export|override)\s+)*([\w.-]+)\s*(?:[:+?!]|::)?=/;
/** These change what every recipe does. */
const MAKE_CONTROLS = [".IGNORE", ".ONESHELL", "$SHELL", "$.SHELLFLAGS", "$MAKEFLAGS"];
const BUILD_VARIABLE = /^(?!.*TEST).*(SRC|SOURCE|OBJ|FILES|LIB|INC|HEADER|DEPS|BIN|(C|CXX|CPP|LD)FLAGS)/i;

/** A variable's name starts with `$`, to keep it apart from a target of that name. */
function makeBlocksOf(text: string): Block[] {
  return text.split(/(?<!\\\r?\n)^(?=[^\s#])/m).map((text) => {
    const variable = text.match(ASSIGNMENT)?.[1];
    return { names: variable ? [`$${variable}`] : text.match(/^([^:#=\n]+):/)?.[1].trim().split(/\s+/) ?? [], text };
  });
}

function withMakeRules(text: string, donor: string, commands: string[]): string {
  const [own, theirs] = [makeBlocksOf(text), makeBlocksOf(donor)];
  const blocks = [...own, ...theirs];
  const textOf = (name: string) => blocks.filter(({ names }) => names.includes(name)).map(({ text }) => text).join("");
  const names = [...new Set(blocks.flatMap(({ names }) => names))];
  const makesFile = (name: string) =>
    /[.%/$]/.test(name) || new RegExp(`\\$@|-o ${RegExp.escape(name)}`).test(textOf(name));
  const tasks = names.filter((name) => !BUILD_NAME.test(name) && !makesFile(name));
  const usedIn = (source: string) => [
    ...tasks.filter((name) => source.split(/[\s:;&|]+/).includes(name)),
    ...[...source.matchAll(/\$[({]([\w.-]+)/g)].map(([, name]) => `$${name}`).filter((name) =>
      !BUILD_VARIABLE.test(name)
    ),
  ];
  const start = [...MAKE_CONTROLS, ...names.filter((name) => TEST_NAME.test(name)), ...commands.flatMap(usedIn)];
  return withBlocks(own, theirs, reachedFrom(start, (name) => usedIn(textOf(name))));
}
