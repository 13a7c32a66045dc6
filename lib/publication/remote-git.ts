import { expandPrefix } from "../project/portable-paths.ts";
import type { Component } from "../project/project.ts";
import type { Workspace } from "../project/workspace.ts";
import type { Git, GitOptions } from "../system/git.ts";
import type { Environment } from "../system/host.ts";

/** The component's `commandEnvironment`, with its portable paths expanded. */
export function publicationEnvironment({ host, project }: Workspace, { publication }: Component): Environment {
  const entries = Object.entries(publication.commandEnvironment);
  return Object.fromEntries(entries.map(([name, value]) => [name, expandPrefix(host, project.root, value)]));
}

/** For a Git command that talks to the remote, which must not hold up a loop for ever. */
export function remoteOptions(workspace: Workspace, component: Component): GitOptions {
  return { env: publicationEnvironment(workspace, component) };
}

/** Updates what is known of the publication remote's branches, or of one. No local branch moves. */
export async function fetchFrom(workspace: Workspace, component: Component, git: Git, branch?: string): Promise<void> {
  const { remote } = component.publication;
  const refspec = branch ? [`+refs/heads/${branch}:refs/remotes/${remote}/${branch}`] : [];
  const flags = ["--quiet", "--no-tags", "--no-write-fetch-head", "--no-recurse-submodules"];
  await git.run(["fetch", ...flags, "--", remote, ...refspec], remoteOptions(workspace, component));
}
