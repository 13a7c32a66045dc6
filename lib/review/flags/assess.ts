import { relative } from "node:path";
import { type ChangedFile, pathsOf } from "../../git/diffs.ts";
import { enclosingCheckout } from "../../git/git.ts";
import { type FileRoles, fileRolesOf } from "../../project/plugins/builtin/file-roles.ts";
import type { Project } from "../../project/project.ts";
import { verificationPolicy } from "../../project/policies.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { Landing } from "../../store/work/landings.ts";
import { commitKey, flakyCommits, type Proof, proofs } from "../../store/work/proofs.ts";
import { type Flag, flagsOf } from "./flags.ts";

export interface Assessed {
  /** Oldest first, and at least one. */
  landings: Pick<Landing, "componentId" | "commit" | "files">[];
  /** The files of all its landings together. */
  files: ChangedFile[];
}

export interface Assessment {
  proof: Proof;
  /** What was run and how it went. Null if proof was not tried. */
  proofSummary: string | null;
  flags: Flag[];
}

/** The proof and flags of each change, in the same order. It reads stored results, and starts no process. */
export async function assessChanges({ project, store }: Workspace, changes: Assessed[]): Promise<Assessment[]> {
  const keyOf = ({ componentId, commit }: { componentId: string; commit: string }) => commitKey(componentId, commit);
  const keys = changes.flatMap(({ landings }) => landings.map(keyOf));
  const stored = new Map((await proofs.getMany(store, keys)).map((each) => [keyOf(each), each]));
  const flaky = new Set((await flakyCommits.getMany(store, keys)).map(keyOf));
  const rolesById = new Map<string, FileRoles>();
  return changes.map(({ landings, files }) => {
    const { componentId } = landings.at(-1)!;
    if (!rolesById.has(componentId)) rolesById.set(componentId, rolesOf(project, componentId));
    // A record covers the landings before it. A later landing without one voids the proof, but not the flags.
    const records = landings.map((each) => stored.get(keyOf(each)));
    const flakyFiles = pathsOf(landings.filter((each) => flaky.has(keyOf(each))).flatMap(({ files }) => files));
    const proof = records.findLast((each) => each && !each.isMissing);
    return {
      proof: records.at(-1)?.proof ?? "not_run",
      proofSummary: records.at(-1)?.summary ?? null,
      flags: flagsOf({ files, roles: rolesById.get(componentId)!, proof, flakyFiles }),
    };
  });
}

function rolesOf({ components, automation }: Project, componentId: string): FileRoles {
  const component = components.find(({ id }) => id === componentId);
  if (!component) return fileRolesOf(verificationPolicy(automation.verification));
  const top = enclosingCheckout(component.sourceRoot)?.top ?? component.sourceRoot;
  return fileRolesOf(component.verification, relative(top, component.sourceRoot));
}
