import { join } from "node:path";
import { exists } from "../system/files.ts";
import { Git } from "../system/git.ts";
import type { Host } from "../system/host.ts";
import { zeroSeparated } from "./git-files.ts";
import { entryAt } from "./trees.ts";

async function submodulesIn(git: Git): Promise<{ path: string; commit: string }[]> {
  return zeroSeparated(await git.run(["ls-files", "-z", "--stage"])).flatMap((entry) => {
    const [, commit, path] = entry.match(/^160000 (\w+) \d\t(.*)$/s) ?? [];
    return commit ? [{ path, commit }] : [];
  });
}

/**
 * Fills the submodules that the checkout `from` has filled, by cloning them from there, which needs no network.
 * Without such a checkout, they all come from their own URLs.
 */
export async function fillSubmodules(host: Host, from: string | null, folder: string): Promise<void> {
  if (!exists(join(folder, ".gitmodules"))) return;
  const git = new Git(host, folder);
  if (!from) return void await git.run(["submodule", "update", "--quiet", "--init", "--recursive"]);
  for (const { path, commit } of await submodulesIn(git)) {
    const [original, copy] = [join(from, path), join(folder, path)];
    if (!exists(join(original, ".git")) || exists(join(copy, ".git"))) continue;
    await git.run(["clone", "--quiet", "--no-checkout", "--origin=origin", "--", original, copy]);
    const inner = new Git(host, copy);
    const url = await new Git(host, original).ask(["config", "--get", "remote.origin.url"]);
    if (url) await inner.run(["config", "remote.origin.url", url]);
    if (!await inner.commitAt(commit)) await inner.run(["fetch", "--quiet", "origin", commit]);
    await inner.run(["checkout", "--quiet", "--detach", commit]);
    await fillSubmodules(host, original, copy);
  }
}

/** The submodules with commits or stashes that neither a remote nor their twin in the checkout `from` has. */
export async function submodulesWithOwnCommits(host: Host, from: string | null, folder: string): Promise<string[]> {
  const found: string[] = [];
  for (const { path } of await submodulesIn(new Git(host, folder))) {
    const [original, copy] = [from && join(from, path), join(folder, path)];
    if (!entryAt(copy)?.isDirectory || !exists(join(copy, ".git"))) continue;
    const unpushed = await new Git(host, copy).run([
      "rev-list",
      "--exclude=refs/tags/*",
      "--all",
      "--not",
      "--remotes",
    ]);
    const twin = original && exists(join(original, ".git")) ? new Git(host, original) : null;
    // Git fails on a commit that it lacks, and prints one that it has but that nothing there leads to.
    const isSafe = !unpushed ||
      await twin?.ask(["rev-list", "-1", "--stdin", "--not", "--all"], { input: `${unpushed}\n` }) === "";
    if (!isSafe) found.push(path);
    found.push(...(await submodulesWithOwnCommits(host, original, copy)).map((inner) => `${path}/${inner}`));
  }
  return found;
}
