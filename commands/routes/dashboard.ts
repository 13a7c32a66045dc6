import type { Routes } from "../../lib/command/declaration.ts";

export const dashboardRoutes: Routes = {
  "dashboard": () => import("../dashboard.ts"),
  "work-item board": () => import("../work-item/board.ts"),
  "automation history": () => import("../automation/history.ts"),
  "automation find-runs": () => import("../automation/find-runs.ts"),
  "automation tail": () => import("../automation/tail.ts"),
  "worktree conflicts": () => import("../worktree/conflicts.ts"),
};
