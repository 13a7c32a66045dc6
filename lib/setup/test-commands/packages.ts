import { posix } from "node:path";
import { globMatcher } from "../../system/files/globs.ts";
import { isRecord } from "../../system/text/json.ts";
import type { Folder } from "./folder.ts";

/** A folder with a package.json. */
export interface Package {
  folder: Folder;
  manifest: Record<string, unknown>;
  scripts: Map<string, string>;
}

export async function readPackage(folder: Folder): Promise<Package | null> {
  const manifest = await folder.json("package.json");
  const entries = isRecord(manifest?.scripts) ? Object.entries(manifest.scripts) : [];
  const scripts = new Map(entries.filter((entry): entry is [string, string] => typeof entry[1] === "string"));
  return manifest && { folder, manifest, scripts };
}

/** All packages below `root`, whether or not its workspace lists them. */
export async function packagesBelow({ folder }: Package): Promise<Package[]> {
  const paths = folder.pathsWith(["package.json"]).filter((path) => path !== ".");
  return (await Promise.all(paths.map((path) => readPackage(folder.below(path))))).filter((each) => each !== null);
}

/** Those of `packages` that the workspace of `root` lists. */
export async function workspaceMembers({ folder, manifest }: Package, packages: Package[]): Promise<Package[]> {
  const listed = folder.has("pnpm-workspace.yaml")
    ? await readYaml(folder, "pnpm-workspace.yaml")
    : manifest.workspaces;
  const patterns = stringsIn(isRecord(listed) ? listed.packages : listed);
  return packages.filter((each) => {
    const path = posix.relative(folder.name, each.folder.name);
    const matching = patterns.filter((pattern) => globMatcher([posix.normalize(pattern.replace(/^!|\/$/g, ""))])(path));
    return matching.length > 0 && !matching.some((pattern) => pattern.startsWith("!"));
  });
}

async function readYaml(folder: Folder, file: string): Promise<unknown> {
  // The package is CommonJS, so in the bundle it has only a default export.
  const { default: yaml } = await import("yaml");
  const document = yaml.parseDocument(folder.text(file));
  return document.errors.length === 0 ? document.toJS() : null;
}

export function dependencyNames({ manifest }: Package): string[] {
  return [manifest.dependencies, manifest.devDependencies, manifest.peerDependencies].filter(isRecord)
    .flatMap(Object.keys);
}

/** Every string in a JSON value, at any depth. */
export function stringsIn(value: unknown): string[] {
  if (typeof value === "string") return [value];
  return typeof value === "object" && value ? Object.values(value).flatMap(stringsIn) : [];
}

export function testFilesOf({ folder }: Package): string[] {
  return folder.files.filter((file) =>
    /\.[cm]?[jt]sx?$/.test(file) && /(^|[/._-])(tests?|specs?|__tests__)[/._-]/.test(file)
  );
}
