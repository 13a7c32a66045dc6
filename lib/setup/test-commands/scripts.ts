import { posix } from "node:path";
import { globMatcher } from "../../system/files/globs.ts";
import { type PackageManager, scriptLine } from "./package-manager.ts";
import { type Package, testFilesOf } from "./packages.ts";
import * as runners from "./runners.ts";

/** The scripts that may run a package's tests, best first. */
export const TEST_SCRIPTS = "test test:ci ci:test test-ci test:run test:once test:all tests test:unit test-unit unit"
  .split(" ");

/** The scripts that are written to run once. They are preferred to turning off another script's watch mode. */
const ONCE_SCRIPTS = TEST_SCRIPTS.slice(0, 6);

const SCRIPT_RUNNER = /(^| )(npm|pnpm|yarn|bun run|node --run|run-[sp]|npm-run-all2?|concurrently|turbo|lerna|nx) /;
const IN_ALL_PACKAGES = /(^| )(turbo|lerna|nx|workspaces?|-r|--recursive|-ws?|-F|--workspaces?|--filter)[ =]/;

/** One command that a script comes to run. */
export interface Step {
  command: string;
  owner: Package;
  /** Whether the command only starts other scripts. */
  isCall: boolean;
}

/** All that running a script runs: its `pre` and `post` scripts, and the scripts and shell files that those call. */
export function stepsOf(owner: Package, name: string, packages: Package[], seen = new Set<string>()): Step[] {
  const key = `${owner.folder.name}\0${name}`;
  if (seen.has(key) || !owner.scripts.has(name)) return [];
  seen.add(key);
  const script = [`pre${name}`, name, `post${name}`].map((each) => owner.scripts.get(each) ?? "").join("\n");
  const commands = runners.commandsIn(script).flatMap((command) => {
    const file = command.match(/^(?:(?:ba)?sh )?(\S+\.sh)( |$)/)?.[1];
    return [command, ...file ? runners.commandsIn(owner.folder.text(file)) : []];
  });
  let current = owner;
  return commands.flatMap((command) => {
    const path = command.match(/(?:^cd|--prefix|--cwd|--dir| -C)[ =](\S+)/)?.[1];
    const named = path &&
      [owner, ...packages].find(({ folder }) =>
        posix.relative(folder.name, posix.join(current.folder.name, path)) === ""
      );
    if (named && command.startsWith("cd ")) current = named;
    const targets = IN_ALL_PACKAGES.test(`${command} `) ? packages : [named || current];
    const calls = targets.flatMap((target) => scriptsCalled(command, target).map((script) => ({ target, script })));
    return [
      { command, owner: current, isCall: calls.length > 0 },
      ...calls.flatMap(({ target, script }) => stepsOf(target, script, packages, seen)),
    ];
  });
}

function scriptsCalled(command: string, { scripts }: Package): string[] {
  const start = command.search(SCRIPT_RUNNER);
  if (start < 0) return [];
  // npm-run-all and concurrently take patterns such as `test:*`, in which the colon separates like a slash.
  const asPath = (name: string) => name.replaceAll(":", "/");
  const words = command.slice(start).split(" -- ")[0].trim().split(/ |--targets?=|,/).slice(1)
    .map((word) => asPath(word.replace(/^(npm|pnpm|yarn):/, "")));
  return [...scripts.keys()].filter((name) =>
    words.some((word) => word.includes("*") ? globMatcher([word])(asPath(name)) : word === asPath(name))
  );
}

export function watchModeOf({ command, owner: { folder } }: Step): runners.WatchMode | undefined {
  if (runners.NO_OPERATION.test(command)) return undefined;
  return runners.WATCH_MODES.find(({ command: pattern, unless, config }) =>
    pattern.test(command) && !unless?.test(command) &&
    (!config ||
      folder.files.some((file) => config.file.test(file) && config.setting.test(folder.text(file))) === config.isSet)
  );
}

/** Why a script would make a bad check even without a watch mode, as the rest of a sentence. Null if it would not. */
function defectOf(owner: Package, name: string, steps: Step[]): string | null {
  const work = steps.filter(({ command, isCall }) => !isCall && !runners.NO_OPERATION.test(command));
  const matching = (pattern: RegExp) => steps.find(({ command }) => pattern.test(command))?.command;
  if (work.length === 0) return "runs no tests";
  if (runners.IGNORES_FAILURE.test(owner.scripts.get(name)!)) return "passes even when its tests fail";
  if (work.every((step) => runners.PASSES_WITHOUT_TESTS.test(step.command) && testFilesOf(step.owner).length === 0)) {
    return "has no test file to run, and would always pass";
  }
  const [partial, installing] = [runners.TESTS_ONLY_EDITS, runners.INSTALLS].map(matching);
  if (partial) return `tests only what was edited (${partial}), and a check starts without edits`;
  return installing ? `installs dependencies (${installing}), which a check must not do` : null;
}

/** The command lines that do what a script does, but only once. Null if its watch mode cannot be turned off. */
function linesWithoutWatch(
  owner: Package,
  name: string,
  packages: Package[],
  manager: PackageManager,
  callers: string[] = [],
): string[] | null {
  const watching = stepsOf(owner, name, packages).filter(watchModeOf);
  if (watching.length === 0) return [scriptLine(manager, name)];
  const script = owner.scripts.get(name)!;
  const commands = runners.commandsIn(script);
  const { offFlag, removable } = watchModeOf(watching[0])!;
  // A package manager adds flags at the end of the script, so they reach only its last command.
  const isLast = watching.length === 1 && watching[0].command === commands.at(-1) && !watching[0].isCall;
  if (isLast && offFlag && !/["']\s*$| -- /.test(script.replace(/ (["'])[^ "']*\1/g, ""))) {
    return [scriptLine(manager, name, offFlag)];
  }
  if (owner.scripts.has(`pre${name}`) || owner.scripts.has(`post${name}`) || callers.includes(name)) return null;
  if (isLast && removable && script.startsWith("node ") && commands.length === 1) {
    return [script.replace(removable, "")];
  }

  // A script that only calls other scripts is replaced by those calls.
  const parts = script.split("&&").map((part) => {
    const [, called, flags] = part.trim().match(/^(?:npm|pnpm|yarn)(?: run)? ([\w:.-]+)((?: --)? --watch(?:All)?)?$/) ??
      [];
    if (!owner.scripts.has(called) || (flags && called === name)) return null;
    return linesWithoutWatch(owner, called, packages, manager, [...callers, name]);
  });
  return parts.every((lines) => lines !== null) ? parts.flat() : null;
}

export interface ScriptChoice {
  /** Null if no script fits. */
  line: string | null;
  /** False also for a script that only lints or checks types. */
  runsTests: boolean;
  steps: Step[];
  notes: string[];
}

/** Chooses how to run the tests of one package, so that the command tests something and ends by itself. */
export function chooseTestScript(owner: Package, packages: Package[], manager: PackageManager): ScriptChoice {
  const file = owner.folder.label("package.json");
  const candidates = TEST_SCRIPTS.filter((name) => owner.scripts.has(name)).map((name) => {
    const steps = stepsOf(owner, name, packages);
    const defect = defectOf(owner, name, steps);
    const watching = steps.find(watchModeOf)?.command;
    const problem = defect ?? (watching && `starts a watch mode (${watching}), which never ends`);
    const line = defect ? undefined : linesWithoutWatch(owner, name, packages, manager)?.join(" && ");
    return { name, steps, line, problem: problem && `The script "${name}" of ${file} ${problem}.` };
  });
  const chosen = candidates.find(({ name, problem }) => !problem && ONCE_SCRIPTS.includes(name)) ??
    candidates.find(({ line }) => line);
  const problem = candidates[0]?.problem;
  if (!chosen?.line) {
    const notes = problem ? [`${problem} Add a script "test:ci" that runs the tests once.`] : [];
    return { line: null, runsTests: false, steps: [], notes };
  }
  const notes = problem ? [`${problem} Checks run \`${chosen.line}\` instead.`] : [];
  const runsTests = !chosen.steps.every(({ command, isCall }) => isCall || runners.STATIC_CHECK.test(command));
  if (!runsTests) {
    notes.push(`The script "${chosen.name}" of ${file} only lints or checks types. It runs no tests.`);
  }
  return { line: chosen.line, runsTests, steps: chosen.steps, notes };
}
