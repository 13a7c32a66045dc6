import { buildsBeforeTests } from "./builds.ts";
import { type Detection, type Folder, noCommand } from "./folder.ts";
import { findPackageManager, managerNameOf, type PackageManager, scriptLine } from "./package-manager.ts";
import { dependencyNames, type Package, packagesBelow, readPackage, workspaceMembers } from "./packages.ts";
import { chooseTestScript, type Step, stepsOf, TEST_SCRIPTS } from "./scripts.ts";

const INSTALLED_DEPENDENCIES = ["node_modules", ".pnp.cjs", ".pnp.js"];

/** The commands for a package, or for the workspace of which it is the root. */
export async function detectJavaScript(folder: Folder, mayInstall: boolean): Promise<Detection> {
  const file = folder.label("package.json");
  const root = await readPackage(folder);
  if (!root) return noCommand(`${file} is not valid JSON. Correct it.`);
  const packages = await packagesBelow(root);
  const members = await workspaceMembers(root, packages);
  const { commands, notes } = await testsOfWorkspace(root, members, packages);
  const needsInstall = [root, ...members].some((owner) => dependencyNames(owner).length > 0) &&
    !INSTALLED_DEPENDENCIES.some((path) => folder.hasOnDisk(path));
  if (commands.length > 0 && needsInstall && !mayInstall) {
    const install = folder.command(`${managerNameOf(root)} install`);
    notes.push(`The dependencies of ${file} are not installed. Run \`${install}\`, or init with --allow-install.`);
  }
  return { commands, notes, members: members.map((each) => each.folder.name) };
}

async function testsOfWorkspace(root: Package, members: Package[], packages: Package[]): Promise<Detection> {
  const { folder } = root;
  const file = folder.label("package.json");
  const scriptSteps = [root, ...members].flatMap((owner) =>
    TEST_SCRIPTS.filter((name) => owner.scripts.has(name)).slice(0, 1).flatMap((name) => stepsOf(owner, name, packages))
  );
  if (scriptSteps.length === 0) return noCommand(`${file} has no test script. Add a script "test".`);

  const name = managerNameOf(root);
  const manager = await findPackageManager(root, scriptSteps.some(({ command }) => command.split(" ").includes(name)));
  if (typeof manager === "string") return noCommand(manager);

  const own = chooseTestScript(root, packages, manager);
  const theirs = testsOfMembers(root, own.runsTests ? [] : members, manager);
  const tests = [...own.line ? [folder.command(own.line)] : [], ...theirs.commands];
  if (tests.length === 0) return noCommand(...own.notes, ...theirs.notes);

  const builds = await buildsBeforeTests(root, members, [...own.steps, ...theirs.steps], manager);
  const notes = [...manager.note ? [manager.note] : [], ...own.line ? own.notes : [], ...theirs.notes, ...builds.notes];
  return { commands: [...builds.commands, ...tests], notes };
}

/** One command for the whole workspace where that is safe, since it also covers packages that are added later. */
function testsOfMembers(root: Package, members: Package[], manager: PackageManager): Detection & { steps: Step[] } {
  const choices = members.map((member) => ({ member, ...chooseTestScript(member, members, manager) }));
  const usable = choices.filter(({ line }) => line);
  const steps = usable.flatMap((choice) => choice.steps);
  const notes = choices.flatMap((choice) => choice.notes);
  const isPlain = choices.every(({ member, line }) =>
    line ? line === scriptLine(manager, "test") : !member.scripts.has("test")
  );
  // Yarn would also run the root's own script, which runs no tests.
  const includesRoot = root.scripts.has("test") && manager.program.endsWith("yarn");
  if (usable.length > 0 && isPlain && manager.inWorkspace && !includesRoot) {
    const line = `${manager.program} ${manager.inWorkspace.replace("SCRIPT", "test")}`;
    return { commands: [root.folder.command(line)], notes, steps };
  }
  if (usable.length > 0) notes.push("Each package has its own check. Add one when the workspace gains a package.");
  return { commands: usable.map(({ member, line }) => member.folder.command(line!)), notes, steps };
}
