import { type Detection, type Folder, noCommand } from "./folder.ts";
import { commandsIn, INSTALLS, NO_OPERATION, WATCH_MODES } from "./runners.ts";

/** In the order in which GNU Make looks for them. */
export const MAKEFILES = ["GNUmakefile", "makefile", "Makefile"];

const TEST_TARGETS = ["test", "tests", "check"];

/** Programs that a recipe may start and that many machines lack. */
const OPTIONAL_PROGRAM = /^(uv|poetry|pipenv|pdm|docker|docker-compose|pnpm|yarn|bun|npm|cargo|go)(?= )/;

interface Rule {
  targets: string[];
  prerequisites: string[];
  recipe: string[];
}

export function detectMake(folder: Folder): Detection {
  const file = MAKEFILES.find((name) => folder.has(name))!;
  const rules = rulesIn(folder.text(file));
  const target = TEST_TARGETS.find((name) => rules.some(({ targets }) => targets.includes(name)));
  if (!target) return noCommand();
  const refuse = (problem: string) => noCommand(`The target "${target}" of ${folder.label(file)} ${problem}.`);

  const reached = rulesReachedFrom(target, rules);
  const commands = reached.flatMap(({ recipe }) => recipe);
  const prerequisites = reached.flatMap((rule) => rule.prerequisites);
  const hasRule = (name: string) => rules.some(({ targets }) => targets.includes(name));
  if (commands.every((command) => NO_OPERATION.test(command)) && prerequisites.every(hasRule)) {
    return refuse("runs no tests. Give it a recipe that does");
  }
  for (const command of commands.filter((each) => !NO_OPERATION.test(each))) {
    if (INSTALLS.test(command)) return refuse(`may install dependencies (${command}), which a check must not do`);
    if (WATCH_MODES.some((mode) => !mode.config && mode.command.test(command) && !mode.unless?.test(command))) {
      return refuse(`starts a watch mode (${command}), which never ends. Make it run the tests once`);
    }
    const program = command.match(OPTIONAL_PROGRAM)?.[0];
    if (program && !folder.hasProgram(program)) return refuse(`needs ${program}, which is not on PATH. Install it`);
  }

  // Make skips a target that is not phony when a file or folder has its name, and exits with 0.
  const isPhony = rules.some((rule) => rule.targets.includes(".PHONY") && rule.prerequisites.includes(target));
  const isShadowed = !isPhony && (folder.has(target) || folder.below(target).files.length > 0);
  const line = `make ${isShadowed ? "-B " : ""}${target}`;
  const notes = isShadowed
    ? [`Without -B, make would take the path "${target}" for finished work and run nothing.`]
    : [];

  const first = rules.find(({ targets }) => !/^\.|%/.test(targets[0]))!;
  const isCompiled = folder.files.some((name) => /\.(c|cc|cpp)$/.test(name));
  const builds = prerequisites.length > 0 ||
    commands.some((command) => /\$[({](MAKE|CC|CXX)\b|^(make|g?cc) /.test(command));
  const needsBuild = isCompiled && !builds && !first.targets.includes(target);
  return folder.adopt(needsBuild ? `make && ${line}` : line, file, ...notes);
}

function rulesIn(makefile: string): Rule[] {
  const text = makefile.replaceAll("\r", "").replaceAll("\\\n", " ");
  const pattern =
    /^([^\s#:=][^#:=\n]*)::?(?![:=])([^#;=\n]*)(?:;(.*)|#.*)?$((?:\n(?:\t.*|#.*|if.*|else.*|endif.*|$))*)/gm;
  const wordsOf = (list: string) => list.split(/[\s|]+/).filter(Boolean);
  return [...text.matchAll(pattern)].map(([, targets, prerequisites, inline = "", body]) => ({
    targets: wordsOf(targets),
    prerequisites: wordsOf(prerequisites),
    recipe: [inline, ...body.split("\n").filter((line) => line.startsWith("\t"))]
      .flatMap((line) => commandsIn(line.replace(/^[\s@+-]+/, ""))),
  }));
}

function rulesReachedFrom(target: string, rules: Rule[]): Rule[] {
  const names = new Set([target]);
  const rulesOf = (name: string) => rules.filter(({ targets }) => targets.includes(name));
  for (const name of names) rulesOf(name).flatMap((rule) => rule.prerequisites).forEach((each) => names.add(each));
  return [...names].flatMap(rulesOf);
}
