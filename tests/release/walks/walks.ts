// The recorder takes these walks with a release, and the tests with the current program. Steps may be added. If one
// is removed, its keys go missing and the test fails.

import { walkAutomation } from "./automation.ts";
import { walkForge } from "./forge.ts";
import { walkLibrary } from "./library.ts";
import { walkServers } from "./servers.ts";
import { walkSetup } from "./setup.ts";
import { walkWorkItems } from "./work-items.ts";
import { walkWorktrees } from "./worktrees.ts";

export const WALKS = {
  "setup": walkSetup,
  "work-items": walkWorkItems,
  "automation": walkAutomation,
  "worktrees": walkWorktrees,
  "forge": walkForge,
  "servers": walkServers,
  "library": walkLibrary,
};
