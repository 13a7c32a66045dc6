import type { Routes } from "../../lib/command/declaration.ts";

export const mcpRoutes: Routes = {
  "mcp-stdio": () => import("../mcp-stdio.ts"),
  "project mcp refresh": () => import("../project/mcp/refresh.ts"),
  "skills list": () => import("../skills/list.ts"),
  "skills refresh": () => import("../skills/refresh.ts"),
};
