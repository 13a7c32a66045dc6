import { basename, join } from "node:path";
import { homePathOf } from "../../project/database.ts";
import type { Workspace } from "../../project/workspace.ts";
import { isFolder } from "../../system/files/files.ts";
import { ancestors, isInside, realPath } from "../../system/files/paths.ts";
import { hashOf } from "../records.ts";
import type { Source } from "../source.ts";
import { dependenciesOf } from "./declared.ts";

// Node looks for a package in every folder above the file that asks for it. A worktree that lies inside the user's
// checkout would find there whatever it lacks itself.

/** Where a check's worktree is made: among the others, unless it could use the checkout's dependencies from there. */
export function checksRootOf({ host, project }: Workspace, source: Source): string {
  const { top, worktreesRoot, commonDir } = source;
  const above = [...ancestors(realPath(worktreesRoot))].filter((folder) => top && isInside(top, folder));
  const isExposed = dependenciesOf(project, source).some(({ recipe, target }) =>
    recipe.searchedAbove && above.some((folder) => isFolder(join(folder, basename(target))))
  );
  return isExposed ? join(homePathOf(host), "checks", hashOf(commonDir).toString(36)) : worktreesRoot;
}
