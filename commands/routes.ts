import type { Routes } from "../lib/command/declaration.ts";
import { worktreesRoutes } from "./routes/worktrees.ts";
import { coordinationRoutes } from "./routes/coordination.ts";
import { dashboardRoutes } from "./routes/dashboard.ts";
import { storeRoutes } from "./routes/store.ts";
import { mcpRoutes } from "./routes/mcp.ts";

/** In the order of help. */
export const routes: Routes = {
  "init": () => import("./init.ts"),
  "demo": () => import("./demo.ts"),
  "demo-agent": () => import("./demo-agent.ts"),
  "run": () => import("./run.ts"),
  "status": () => import("./status.ts"),
  "work-item create": () => import("./work-item/create.ts"),
  "work-item list": () => import("./work-item/list.ts"),
  "work-item get": () => import("./work-item/get.ts"),
  "work-item update": () => import("./work-item/update.ts"),
  "work-item comment": () => import("./work-item/comment.ts"),
  "work-item claim": () => import("./work-item/claim.ts"),
  "work-item release": () => import("./work-item/release.ts"),
  "work-item export": () => import("./work-item/export.ts"),
  "work-item import": () => import("./work-item/import.ts"),
  "automation status": () => import("./automation/status.ts"),
  "automation eligible-work": () => import("./automation/eligible-work.ts"),
  "automation enqueue": () => import("./automation/enqueue.ts"),
  "automation agent-profiles": () => import("./automation/agent-profiles.ts"),
  "automation run-once": () => import("./automation/run-once.ts"),
  "automation schedule": () => import("./automation/schedule.ts"),
  "automation coordinator-loop": () => import("./automation/coordinator-loop.ts"),
  "automation runs": () => import("./automation/runs.ts"),
  "automation logs": () => import("./automation/logs.ts"),
  "automation pause": () => import("./automation/pause.ts"),
  "automation resume": () => import("./automation/resume.ts"),
  "automation stop": () => import("./automation/stop.ts"),
  "automation target-report": () => import("./automation/target-report.ts"),
  "automation target-cycle list": () => import("./automation/target-cycle/list.ts"),
  "automation target-cycle record": () => import("./automation/target-cycle/record.ts"),
  "automation current-agent adopt": () => import("./automation/current-agent/adopt.ts"),
  "automation current-agent record": () => import("./automation/current-agent/record.ts"),
  ...worktreesRoutes,
  ...coordinationRoutes,
  ...mcpRoutes,
  ...storeRoutes,
  ...dashboardRoutes,
  "project create": () => import("./project/create.ts"),
  "project import": () => import("./project/import.ts"),
  "project list": () => import("./project/list.ts"),
  "project status": () => import("./project/status.ts"),
  "project component add": () => import("./project/component/add.ts"),
  "project tracker configure": () => import("./project/tracker/configure.ts"),
  "project tracker link": () => import("./project/tracker/link.ts"),
  "home init": () => import("./home/init.ts"),
};
