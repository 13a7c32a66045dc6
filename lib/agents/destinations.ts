import { dirname } from "node:path";
import { enclosingCheckout, excludeFromGit, Git, stopExcludingFromGit } from "../git/git.ts";
import type { Project } from "../project/project.ts";
import { isInside, portableRelative, realPath } from "../system/files/paths.ts";
import type { Host } from "../system/host.ts";

/** A folder that gets an agent's files: the project's own, or a worktree. */
export interface Site {
  host: Host;
  project: Project;
  /** Its real path. */
  folder: string;
  /** Only a refresh that the user asked for may change what `git status` shows for support files. */
  mayChangeTracked: boolean;
}

export function siteAt(host: Host, project: Project, folder: string, { mayChangeTracked = false } = {}): Site {
  return { host, project, folder: realPath(folder), mayChangeTracked };
}

export interface Destination {
  /** A file or folder, with the links that lead to it resolved. */
  path: string;
  /** A file in it, if it is a folder. */
  file?: string;
  sourceControl: "support" | "source";
}

/**
 * `hidden`: Git does not see it. `visible`: Git sees it, and it may be written. `tracked`: Git sees it, so it must be
 * left alone. `outside`: it is not in the site.
 */
export type GitTracking = "hidden" | "visible" | "tracked" | "outside";

/** Excludes from Git the destinations that should be hidden, and returns how Git tracks each. */
export async function prepareDestinations(site: Site, destinations: Destination[]): Promise<Map<string, GitTracking>> {
  const { host, project, folder } = site;
  const checkout = enclosingCheckout(folder);
  const trackingByPath = new Map<string, GitTracking>();
  const undecided = () => destinations.filter(({ path }) => !trackingByPath.has(path));
  const classify = (tracking: GitTracking, applies: (destination: Destination) => boolean) => {
    const paths = undecided().filter(applies).map(({ path }) => path);
    for (const path of paths) trackingByPath.set(path, tracking);
    return paths;
  };
  const trackedStatus = site.mayChangeTracked ? "visible" : "tracked";

  classify("outside", ({ path }) => path === folder || !isInside(folder, path));
  if (!checkout) classify("visible", ({ sourceControl }) => sourceControl === "source");
  if (!checkout) classify("hidden", () => true);
  // The checkout's exclusions do not apply inside a submodule.
  const parents = new Set(undecided().map(({ path }) => dirname(path)));
  const nested = [...parents].filter((parent) => enclosingCheckout(parent)?.top !== checkout?.top);
  classify(trackedStatus, ({ path }) => nested.includes(dirname(path)));
  if (undecided().length === 0) return trackingByPath;

  const git = new Git(host, folder);
  const nameOf = (path: string) => portableRelative(folder, path);
  const names = undecided().map(({ path }) => nameOf(path));
  const tracked = (await git.runOrThrow(["--literal-pathspecs", "ls-files", "-z", "--", ...names])).split("\0");
  classify(trackedStatus, ({ path }) => tracked.some((name) => `${name}/`.startsWith(`${nameOf(path)}/`)));

  const isSource = ({ sourceControl }: Destination) => sourceControl === "source";
  if (folder === realPath(project.root)) await stopExcludingFromGit(folder, classify("visible", isSource));
  // Worktrees share exclusions, so hiding a source file here would hide it in the project too. It comes from Git.
  else if (checkout?.commonDir === enclosingCheckout(realPath(project.root))?.commonDir) classify("tracked", isSource);
  if (undecided().length === 0) return trackingByPath;

  await excludeFromGit(folder, undecided().map(({ path }) => path));
  // A "!" line in .gitignore wins over an exclusion.
  const probeOf = ({ path, file }: Destination) => `./${nameOf(file ?? path)}`;
  const input = undecided().map((each) => `${probeOf(each)}\0`).join("");
  const ignored = (await git.runForStatus(["check-ignore", "-z", "--stdin"], { input })).stdout.split("\0");
  classify("hidden", (each) => ignored.includes(probeOf(each)));
  classify(trackedStatus, () => true);
  return trackingByPath;
}
