import type { Routes } from "../../lib/command/declaration.ts";

export const dashboardRoutes: Routes = {};
