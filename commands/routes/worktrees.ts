import type { Routes } from "../../lib/command/declaration.ts";

export const worktreesRoutes: Routes = {
  "worktree prepare": () => import("../worktree/prepare.ts"),
  "worktree list": () => import("../worktree/list.ts"),
  "worktree path": () => import("../worktree/path.ts"),
  "worktree merge": () => import("../worktree/merge.ts"),
  "worktree remove": () => import("../worktree/remove.ts"),
  "worktree restore": () => import("../worktree/restore.ts"),
  "worktree prune": () => import("../worktree/prune.ts"),
  "worktree lock": () => import("../worktree/lock.ts"),
  "worktree unlock": () => import("../worktree/unlock.ts"),
  "worktree record": () => import("../worktree/record.ts"),
};
