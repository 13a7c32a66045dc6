import { join } from "node:path";
import { NexusError } from "../../system/errors.ts";
import { exists, readText } from "../../system/files/files.ts";
import { LIMITS } from "../../system/limits.ts";
import { isRecord } from "../../system/text/json.ts";
import { type Project, SUPPORT_FOLDER } from "../project.ts";

// A project may keep npm packages that its agents need in a package.json of its own, apart from any component.

export function npmToolsFolderOf({ root }: Project): string {
  return join(root, SUPPORT_FOLDER, "runtime", "npm-tools");
}

function manifestIn(folder: string): Record<string, unknown> | undefined {
  try {
    const manifest = JSON.parse(readText(join(folder, "package.json"), LIMITS.configBytes));
    return isRecord(manifest) ? manifest : undefined;
  } catch {
    return undefined;
  }
}

/** The version, range or tag that is wanted of each package. */
export function wantedPackages(project: Project): Map<string, string> {
  const folder = npmToolsFolderOf(project);
  const manifest = exists(join(folder, "package.json")) ? manifestIn(folder) : {};
  const wanted = Object.entries({ ...manifest?.devDependencies as object, ...manifest?.dependencies as object });
  if (!manifest || wanted.some(([name]) => !/^(@\w[\w.-]*\/)?\w[\w.-]*$/.test(name))) {
    throw new NexusError("invalid_config", `${join(folder, "package.json")} is no valid package.json.`, "Correct it.");
  }
  return new Map(wanted.map(([name, spec]) => [name, String(spec)]));
}

export interface PackageFault {
  name: string;
  kind: "not_installed" | "damaged_node_modules";
  summary: string;
}

/** What is wrong with the installed packages, from their files alone. */
export function packageFaults(project: Project): PackageFault[] {
  return [...wantedPackages(project)].flatMap(([name, spec]): PackageFault[] => {
    const folder = join(npmToolsFolderOf(project), "node_modules", name);
    const manifest = manifestIn(folder);
    const isPinned = /^\d+\.\d+\.\d+\S*$/.test(spec);
    if (!exists(folder) || (manifest && isPinned && manifest.version !== spec)) {
      return [{ name, kind: "not_installed", summary: `The npm package ${name}@${spec} is not installed.` }];
    }
    const programs = isRecord(manifest?.bin) ? Object.values(manifest.bin) : [manifest?.bin ?? []].flat();
    const lost = manifest ? programs.find((file) => !exists(join(folder, String(file)))) : "a readable package.json";
    return lost ? [{ name, kind: "damaged_node_modules", summary: `${folder} is damaged: it lacks ${lost}.` }] : [];
  });
}
