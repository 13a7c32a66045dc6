import type { Workspace } from "../../project/workspace.ts";
import { type Check, failed, passed } from "../../system/check.ts";
import { isFolder } from "../../system/files.ts";

export function sourceChecks({ project }: Workspace): Check[] {
  return project.components.map(({ id, sourceRoot }) =>
    isFolder(sourceRoot) ? passed(`sourceRoot:${id}`, `${sourceRoot} exists.`) : failed(
      `sourceRoot:${id}`,
      `The source of ${id}, ${sourceRoot}, is missing. Clone it there, or correct its sourceRoot.`,
    )
  );
}
