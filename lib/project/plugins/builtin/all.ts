import { basename, join } from "node:path";
import { exists } from "../../../system/files/files.ts";
import type { Recipe } from "../../schemas/recipe.ts";
import { go } from "./go.ts";
import { javascript } from "./javascript.ts";
import type { BuiltinPlugin } from "./plugin.ts";
import { python } from "./python.ts";
import { rust } from "./rust.ts";

export const BUILTIN_PLUGINS: BuiltinPlugin[] = [javascript, python, rust, go];

/** Recipes are looked up here, and not written into configs, so that every config gets each later correction. */
export function builtinRecipeFor(folder: string): Recipe | undefined {
  return BUILTIN_PLUGINS.find(({ dependency, recipe: { marker } }) =>
    dependency.folder === basename(folder) || (marker && exists(join(folder, marker)))
  )?.recipe;
}

export function currentBriefing(body: string): string {
  return BUILTIN_PLUGINS.find(({ outdatedBriefing }) => outdatedBriefing === body)?.briefing.body ?? body;
}
