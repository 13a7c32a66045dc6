import type { Routes } from "../../lib/command/declaration.ts";

export const mcpRoutes: Routes = {
  "mcp-stdio": () => import("../mcp-stdio.ts"),
};
