import { Git, isRepository } from "../../git/git.ts";
import { listCheckouts } from "../../git/refs.ts";
import type { Workspace } from "../../project/workspace.ts";
import { messageOf } from "../../system/errors.ts";
import { isFolder } from "../../system/files/files.ts";
import { realPath } from "../../system/files/paths.ts";
import { hasOurGitDir, listWorktreeRecords } from "../records.ts";
import { type Source, sourceOf } from "../source.ts";
import { isDirty } from "./changes.ts";

/** A worktree of one of the project's repositories that this project did not make, and never changes. */
export interface OtherWorktree {
  componentId: string;
  worktreePath: string;
  branchName: string | null;
  headCommit: string | null;
  presence: "present" | "missing";
  dirty: boolean | null;
}

/** The source checkouts themselves are left out. */
export async function listOtherWorktrees(workspace: Workspace, componentId?: string): Promise<OtherWorktree[]> {
  const { host } = workspace;
  const records = [...await listWorktreeRecords(workspace), ...await listWorktreeRecords(workspace, { scratch: true })];
  const sources = sourcesOf(workspace, componentId);
  const known = new Set([
    ...records.filter(hasOurGitDir).map(({ worktreePath }) => realPath(worktreePath)),
    ...sources.map(({ top }) => top),
  ]);
  const others: OtherWorktree[] = [];
  for (const [{ id, git }] of Map.groupBy(sources, ({ commonDir }) => commonDir).values()) {
    for (const { folder, branchName, headCommit } of (await listCheckouts(git)).slice(1)) {
      if (known.has(realPath(folder))) continue;
      const presence = isFolder(folder) ? "present" : "missing";
      const dirty = presence === "missing" ? null : await isDirty(new Git(host, folder))
        .catch((error) => {
          host.warn(`${folder} cannot be read: ${messageOf(error)}`);
          return null;
        });
      others.push({ componentId: id, worktreePath: folder, branchName, headCommit, presence, dirty });
    }
  }
  return others;
}

function sourcesOf(workspace: Workspace, componentId?: string): Source[] {
  const { components, root } = workspace.project;
  return [
    ...components.filter(({ id, sourceRoot }) => id === (componentId ?? id) && isRepository(sourceRoot))
      .map(({ id }) => sourceOf(workspace, { scope: "component", componentId: id })),
    ...!componentId && isRepository(root) ? [sourceOf(workspace, { scope: "project" })] : [],
  ];
}
