import { enclosingRunId } from "../../backlog/runs/holders.ts";
import { branchAt } from "../../git/refs.ts";
import type { Workspace } from "../../project/workspace.ts";
import { NexusError, usageError } from "../../system/errors.ts";
import { nearest, quoted } from "../../system/text/text.ts";
import type { WorktreeRecord } from "../records.ts";
import type { Source } from "../source.ts";
import { readBranches, targetBranchOf } from "../target.ts";

/** The source with `into` as its target branch. Throws unless the caller may merge the worktree into that branch. */
export async function withDestination(
  workspace: Workspace,
  source: Source,
  { name, branchName, gitDir }: WorktreeRecord,
  into: string | undefined,
): Promise<Source> {
  if (into === undefined) return source;
  const { host } = workspace;
  const target = await targetBranchOf(host, source);
  if (into === target) return source;
  if (enclosingRunId(workspace)) {
    const message = `A run may merge only into the target branch of ${source.id}, which is ${target}.`;
    throw new NexusError("inside_run", message, "Merge without --into. A person can take the work on from there.");
  }
  if (into === branchName || into === await branchAt(host, gitDir)) {
    throw usageError(`${into} is the branch of ${name} itself.`, "Name the branch that is to receive its work.");
  }
  const places = ["refs/heads/", `refs/remotes/${source.publication.remote}/`];
  const known = [...(await readBranches(source.git)).keys()]
    .flatMap((ref) => places.flatMap((place) => ref.startsWith(place) ? ref.slice(place.length) : []))
    .filter((each) => each !== "HEAD");
  if (!known.includes(into)) {
    const near = known.find((each) => into.endsWith(`/${each}`)) ?? nearest(into, known);
    throw new NexusError(
      "unknown_ref",
      `${source.sourceRoot} has no branch ${quoted(into)}.`,
      `${near ? `Did you mean ${near}? ` : ""}To merge into a new branch, make it first with git branch.`,
    );
  }
  return { ...source, publication: { ...source.publication, targetBranch: into } };
}
