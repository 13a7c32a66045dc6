import type { Routes } from "../../lib/command/declaration.ts";

export const coordinationRoutes: Routes = {
  "coordination status": () => import("../coordination/status.ts"),
  "coordination handoff": () => import("../coordination/handoff.ts"),
  "coordination integrate": () => import("../coordination/integrate.ts"),
  "coordination request": () => import("../coordination/request.ts"),
  "publication status": () => import("../publication/status.ts"),
  "publication push": () => import("../publication/push.ts"),
  "publication request": () => import("../publication/request.ts"),
  "project hosting check": () => import("../project/hosting/check.ts"),
  "project hosting create": () => import("../project/hosting/create.ts"),
};
