import type { Project } from "../project/project.ts";
import { isRepository } from "../system/git.ts";
import type { Subject } from "./subject.ts";

/** The branch that the subject's work is to land on. */
export async function targetOf(project: Project, { component, git, scope }: Subject): Promise<string | null> {
  const named = scope === "project"
    ? project.config.repo.defaultBranch
    : component.publication.targetBranch ?? component.defaultBranch;
  return named ?? (isRepository(git.folder) ? await git.defaultBranch() : null);
}
