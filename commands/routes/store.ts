import type { Routes } from "../../lib/command/declaration.ts";

export const storeRoutes: Routes = {
  "store migrate": () => import("../store/migrate.ts"),
  "store backup": () => import("../store/backup.ts"),
};
