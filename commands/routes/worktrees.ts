import type { Routes } from "../../lib/command/declaration.ts";

export const worktreesRoutes: Routes = {
  "worktree prepare": () => import("../worktree/prepare.ts"),
};
