import { zeroSeparated } from "../../git/files.ts";
import { enclosingCheckout } from "../../git/git.ts";
import type { Component } from "../../project/project.ts";
import type { PublicationDecision } from "../../store/records.ts";
import { portableRelative } from "../../system/files/paths.ts";
import type { Repository } from "./repositories.ts";

/** A branch against which a commit is judged. */
export interface Target {
  branch: string | null;
  tips: string[];
}

/**
 * The components that a commit may be the work of, the likeliest first. One that is a folder of the repository is ruled
 * out if the commit changes another such folder and not its own.
 */
export async function ownersOf({ git, components }: Repository, commit: string): Promise<(Component | null)[]> {
  if (components.length < 2) return [components[0] ?? null];
  const flags = ["-r", "-z", "--root", "--name-only", "--no-commit-id", "--no-renames", "-m"];
  const paths = zeroSeparated(await git.runOrThrow(["diff-tree", ...flags, commit]));
  const folderOf = ({ sourceRoot }: Component) =>
    portableRelative(enclosingCheckout(sourceRoot)?.top ?? sourceRoot, sourceRoot).replace(/^\.$/, "");
  const touched = components.filter((each) => paths.some((path) => path.startsWith(`${folderOf(each)}/`)))
    .sort((a, b) => folderOf(b).length - folderOf(a).length);
  const others = components.filter((each) => !touched.includes(each));
  const whole = others.filter((each) => !folderOf(each));
  return [...new Set([...touched, ...whole, ...touched.length > 0 ? [] : others])];
}

async function ownBranch({ git }: Repository, component: Component | null): Promise<string | null> {
  return component?.publication.targetBranch ?? component?.defaultBranch ?? await git.defaultBranch();
}

/** The component's target branch, here and as last fetched from the remote. */
export async function targetOf(repository: Repository, component: Component | null): Promise<Target> {
  const branch = await ownBranch(repository, component);
  const refs = [`refs/heads/${branch}`, `refs/remotes/${component?.publication.remote ?? "origin"}/${branch}`];
  return { branch, tips: branch ? await tipsOf(repository, refs) : [] };
}

/**
 * Where a reported integration must show: on the remote, if the policy pushes. A report can name only one branch, so if
 * that is the target of some component, each component is judged by its own.
 */
export async function publishedTargetOf(
  repositories: Repository[],
  repository: Repository,
  component: Component | null,
  { targetBranch, remote }: PublicationDecision,
): Promise<Target> {
  const configured = await Promise.all(
    repositories.flatMap((each) => each.components.map((component) => ownBranch(each, component))),
  );
  const isOwn = !targetBranch || (component && configured.includes(targetBranch));
  const branch = isOwn ? await ownBranch(repository, component) : targetBranch;
  const fetched = `refs/remotes/${remote ?? component?.publication.remote ?? "origin"}/${branch}`;
  const refs = component?.publication.push ? [fetched] : [`refs/heads/${branch}`, fetched];
  return { branch, tips: branch ? await tipsOf(repository, refs) : [] };
}

/** Unlike `commitAt`, it throws if Git fails, which must not pass for a missing branch. */
async function tipsOf({ git }: Repository, refs: string[]): Promise<string[]> {
  const lines = await git.linesOrThrow(["for-each-ref", "--format=%(refname) %(objectname)", "--", ...refs]);
  return [...new Set(lines.map((line) => line.split(" ")).filter(([ref]) => refs.includes(ref)).map(([, tip]) => tip))];
}
