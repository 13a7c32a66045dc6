import { posix } from "node:path";
import { type Detection, noCommand } from "./folder.ts";
import { type PackageManager, scriptLine } from "./package-manager.ts";
import { dependencyNames, type Package, stringsIn, testFilesOf } from "./packages.ts";
import { commandsIn } from "./runners.ts";
import { type Step, stepsOf, watchModeOf } from "./scripts.ts";

/** The scripts that may build a package, best first. */
const BUILD_SCRIPTS = ["build", "compile", "bundle", "prepack"];

const OUTPUT_PATH = /^(\.\/)?(dist|build|lib|out)\//;

/** Task runners that build a package's dependencies by themselves when one of their files says so. */
const TASK_RUNNERS = [
  { command: /\bturbo\b/, file: "turbo.json", setting: /"test"\s*:\s*\{[^}]*"\^?build"/ },
  { command: /\b(nx|lerna)\b/, file: "nx.json", setting: /"test"\s*:\s*\{[^}]*"\^?build"/ },
];

/**
 * The commands that must come before the tests, because the tests load files that Git ignores and that a new worktree
 * therefore lacks. `testSteps` is what the tests run.
 */
export async function buildsBeforeTests(
  root: Package,
  members: Package[],
  testSteps: Step[],
  manager: PackageManager,
): Promise<Detection> {
  const isBuiltByRunner = TASK_RUNNERS.some(({ command, file, setting }) =>
    testSteps.some((step) => command.test(step.command)) && setting.test(root.folder.text(file))
  );
  if (isBuiltByRunner) return noCommand();
  const all = [root, ...members];
  const buildScriptOf = (owner: Package) =>
    BUILD_SCRIPTS.find((name) => owner.scripts.has(name) && !stepsOf(owner, name, members).some(watchModeOf));
  const testsRunBuildOf = (owner: Package) => {
    const commands = commandsIn(owner.scripts.get(buildScriptOf(owner) ?? "") ?? "");
    const steps = testSteps.filter((step) => step.owner === owner);
    return commands.length > 0 && commands.every((command) => steps.some((step) => step.command === command));
  };

  const tested = all.filter((owner) => testFilesOf(owner).length > 0 || testSteps.some((step) => step.owner === owner));
  const imported = new Set(tested.flatMap((owner) => dependenciesOf(owner, all)));
  for (const owner of imported) dependenciesOf(owner, all).forEach((each) => imported.add(each));

  const unbuilt = new Map<Package, string>();
  for (const owner of all) {
    const outputs = await ignoredOutputs(owner, testSteps);
    if (outputs.length === 0) continue;
    const isImported = imported.has(owner);
    const isNeeded = isImported || loadsOwnOutput(owner, outputs, testSteps);
    // A package's own test script may build it, but possibly only after the tests of a package that imports it.
    const isInTime = testsRunBuildOf(root) || (testsRunBuildOf(owner) && !isImported);
    if (isNeeded && !isInTime) unbuilt.set(owner, owner.folder.label(outputs[0]));
  }
  if (unbuilt.size === 0) return noCommand();

  const reason = `The tests need ${[...unbuilt.values()][0]}, which Git ignores`;
  const build = (owner: Package) => owner.folder.command(scriptLine(manager, buildScriptOf(owner)!));
  const notes = [`${reason}, so checks build first.`];
  if (buildScriptOf(root)) return { commands: [build(root)], notes };
  const ordered = dependenciesFirst([...unbuilt.keys()], members);
  if (!ordered.every(buildScriptOf)) {
    return noCommand(`${reason}, and no script builds it and then ends. If the checks fail, add a script "build".`);
  }
  if (manager.inWorkspace && manager.sortsPackages && ordered.every((owner) => buildScriptOf(owner) === "build")) {
    const line = `${manager.program} ${manager.inWorkspace.replace("SCRIPT", "build")}`;
    return { commands: [root.folder.command(line)], notes };
  }
  return { commands: ordered.map(build), notes };
}

/** The package's entry points, and the compiled files that its test commands name, as far as Git ignores them. */
async function ignoredOutputs(owner: Package, testSteps: Step[]): Promise<string[]> {
  const { folder, manifest } = owner;
  const named = wordsOf(owner, testSteps).filter((word) => OUTPUT_PATH.test(word));
  const paths = stringsIn([manifest.main, manifest.exports, manifest.bin, manifest.module, named]).map(posix.normalize)
    .filter((path) => !/^(\.\.|\/|\.\/?$)/.test(path) && !folder.has(path));
  // A pattern such as `dist/` matches only a path inside the folder while the folder does not exist.
  return await folder.ignored(paths.map((path) => posix.extname(path) ? path : posix.join(path, "index.js")));
}

/** Whether the package's tests name its build output, the package itself, or its top folder. */
function loadsOwnOutput(owner: Package, outputs: string[], testSteps: Step[]): boolean {
  const tops = outputs.map((path) => path.split("/")[0].replace(/\.[cm]?js$/, ""));
  const isOwn = (path: string) =>
    `${path}/`.startsWith(`${owner.manifest.name}/`) || /^(\.\.?\/)*\.\.?\/?$/.test(path) ||
    tops.includes(path.replace(/^(\.\.?\/)+/, "").split("/")[0].replace(/\.[cm]?js$/, ""));
  const imports = testFilesOf(owner).flatMap((file) =>
    [...owner.folder.text(file).matchAll(/(?:from |import |(?:require|import|resolve)\()["']([^"']+)/g)]
      .map(([, path]) => path)
      // `..` leads to the package's entry point only if it leads to the package's top folder.
      .filter((path) => !/^[./]+$/.test(path) || posix.join(posix.dirname(file), path, "/") === "./")
  );
  return imports.some(isOwn) ||
    wordsOf(owner, testSteps).some((word) => word.includes("/") && !/^[./]+$/.test(word) && isOwn(word));
}

function wordsOf(owner: Package, steps: Step[]): string[] {
  return steps.filter((step) => step.owner === owner).flatMap(({ command }) => command.split(" "));
}

function dependenciesOf(owner: Package, packages: Package[]): Package[] {
  const names = dependencyNames(owner);
  return packages.filter((each) => each !== owner && names.includes(`${each.manifest.name}`));
}

function dependenciesFirst(wanted: Package[], members: Package[]): Package[] {
  const [visited, ordered] = [new Set<Package>(), [] as Package[]];
  function visit(owner: Package): void {
    if (visited.has(owner)) return;
    visited.add(owner);
    dependenciesOf(owner, members).forEach(visit);
    if (wanted.includes(owner)) ordered.push(owner);
  }
  wanted.forEach(visit);
  return ordered;
}
