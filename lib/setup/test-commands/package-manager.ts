import type { Package } from "./packages.ts";

/** How the scripts of a package are run on this machine. */
export interface PackageManager {
  /** The words that start it. */
  program: string;
  /** What stands between a script's name and the flags that are meant for the script. */
  beforeFlags: string;
  /** Runs SCRIPT in each package of the workspace that has it. */
  inWorkspace: string | null;
  /** Whether `inWorkspace` takes a package's dependencies before the package. */
  sortsPackages: boolean;
  /** Says that this is not the package manager that the project names, and why. */
  note?: string;
}

const NPM: PackageManager = {
  program: "npm",
  beforeFlags: " -- ",
  inWorkspace: "run SCRIPT --workspaces --if-present",
  sortsPackages: false,
};

/** The first row with one of its `signs` in the package is its manager, unless `packageManager` names another. */
const MANAGERS = [
  { name: "pnpm", signs: ["pnpm-lock.yaml", "pnpm-workspace.yaml"], inWorkspace: () => "-r run SCRIPT" },
  {
    name: "yarn",
    signs: ["yarn.lock", ".yarnrc.yml"],
    // Yarn 1 fails on a package that lacks the script, and Yarn 2 and 3 need a plugin for `foreach`.
    inWorkspace: (major: number) => major >= 4 ? "workspaces foreach --all --topological-dev run SCRIPT" : null,
  },
  { name: "bun", signs: ["bun.lock", "bun.lockb"], inWorkspace: () => null },
];

/** The name of the package manager that the project uses. */
export function managerNameOf({ folder, manifest }: Package): string {
  const declared = `${manifest.packageManager}`.match(/^(npm|pnpm|yarn|bun)@/)?.[1];
  return declared ?? MANAGERS.find(({ signs }) => signs.some((file) => folder.has(file)))?.name ?? "npm";
}

/**
 * The project's own package manager if it runs here, else that one through Corepack, else npm. Otherwise the result is
 * a sentence that says what to install. `isCalledByScripts` rules out both substitutes.
 */
export async function findPackageManager(root: Package, isCalledByScripts: boolean): Promise<PackageManager | string> {
  const { folder, manifest } = root;
  const name = managerNameOf(root);
  const known = MANAGERS.find((each) => each.name === name);
  if (!known) return folder.hasProgram("npm") ? NPM : `${folder.label("package.json")} needs npm. Install Node.js.`;

  const needsBerry = name === "yarn" && /^__metadata:/m.test(folder.text("yarn.lock"));
  for (const program of isCalledByScripts || name === "bun" ? [name] : [name, `corepack ${name}`]) {
    const version = await folder.probe([...program.split(" "), "--version"]);
    const major = Number(version?.match(/^(\d+)\./m)?.[1]);
    if (version === null || (needsBerry && major < 2)) continue;
    return {
      program: name === "pnpm" && installsBeforeScripts(root, major) ? `${program} ${PNPM_NO_INSTALL}` : program,
      beforeFlags: " ",
      inWorkspace: known.inWorkspace(major),
      sortsPackages: true,
      note: program === name ? undefined : `${name} does not run here by itself, so Corepack starts it.`,
    };
  }

  const wanted = `${manifest.packageManager ?? (needsBerry ? "Yarn 2 or later" : name)}`.replace(/\+.*/, "");
  const problem = `${folder.label("package.json")} is managed by ${wanted}, which ` +
    (folder.hasProgram(name) ? `the ${name} on PATH does not provide` : "is not installed");
  const usesPlugAndPlay = needsBerry && !/^nodeLinker:\W*(node-modules|pnpm)/m.test(folder.text(".yarnrc.yml"));
  if (isCalledByScripts || usesPlugAndPlay || !folder.hasProgram("npm")) return `${problem}. Install ${wanted}.`;
  // npm does not read pnpm's list of workspace packages.
  const inWorkspace = folder.has("pnpm-workspace.yaml") ? null : NPM.inWorkspace;
  return { ...NPM, inWorkspace, note: `${problem}, so npm runs its scripts. Changing dependencies needs ${wanted}.` };
}

const PNPM_NO_INSTALL = "--config.verify-deps-before-run=false";

/** From version 11 on, or with this setting, pnpm installs before a script if it takes node_modules to be outdated. */
function installsBeforeScripts({ folder }: Package, major: number): boolean {
  return major >= 11 || /verify-?deps-?before-?run/i.test(folder.text(".npmrc") + folder.text("pnpm-workspace.yaml"));
}

/** The command that runs a script of the package in the current folder. */
export function scriptLine({ program, beforeFlags }: PackageManager, script: string, flag?: string): string {
  // `bun test` is Bun's own test runner, and not the script.
  const verb = script === "test" && program !== "bun" ? "" : "run ";
  return `${program} ${verb}${script}${flag ? beforeFlags + flag : ""}`;
}
