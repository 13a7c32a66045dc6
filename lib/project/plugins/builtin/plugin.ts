import type { Recipe } from "../../schemas/recipe.ts";

/** What DevNexus knows of one language. It is plain data, which general mechanisms in `worktrees/` act on. */
export interface BuiltinPlugin {
  id: string;
  name: string;
  /** The folder that each worktree gets a copy of. `init` writes only these two into the config. */
  dependency: { id: string; folder: string };
  recipe: Recipe;
  briefing: { title: string; body: string };
  /** A briefing that an earlier `init` wrote into configs, and that is no longer true. */
  outdatedBriefing?: string;
}
