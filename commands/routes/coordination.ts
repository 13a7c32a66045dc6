import type { Routes } from "../../lib/command/declaration.ts";

export const coordinationRoutes: Routes = {
  "coordination status": () => import("../coordination/status.ts"),
  "coordination handoff": () => import("../coordination/handoff.ts"),
  "coordination integrate": () => import("../coordination/integrate.ts"),
  "coordination request": () => import("../coordination/request.ts"),
};
