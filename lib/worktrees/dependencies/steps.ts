import { join } from "node:path";
import type { RecipeStep } from "../../project/schemas/recipe.ts";
import { exists } from "../../system/files/files.ts";
import type { CommandOptions, CommandOutcome } from "../checks/run-command.ts";
import { rulesOf } from "./environment.ts";
import { installedPaths, mainFolderOf } from "./installations.ts";
import type { Need } from "./origins.ts";

export function applicableSteps({ record, installation }: Need, steps: RecipeStep[] = []): RecipeStep[] {
  const pathOf = (name: string) => join(record.worktreePath, installation.root, name);
  const has = (name: string, texts?: string[]) =>
    exists(pathOf(name)) && (!texts || texts.some((text) => Deno.readTextFileSync(pathOf(name)).includes(text)));
  return steps.filter(({ when, containing, unless }) => (!when || has(when, containing)) && !(unless && has(unless)));
}

/** Runs a recipe's commands in the folder of the lock file, and returns the first that fails. */
export async function runSteps(
  need: Need,
  steps: RecipeStep[] | undefined,
  options: CommandOptions,
): Promise<CommandOutcome | undefined> {
  const { workspace, source, record, installation } = need;
  for (const { run, env } of applicableSteps(need, steps)) {
    const { runInWorktree } = await import("../checks/run-command.ts");
    const folder = installedPaths(record.worktreePath, installation)[0] ?? mainFolderOf(installation);
    const rules = rulesOf(record.worktreePath, installation.recipe, folder);
    const place = { folder: installation.root, rules, variables: { CI: "true", ...env } };
    const outcome = await runInWorktree(workspace, source, record, run, options, place);
    if (outcome.status === "failed") return outcome;
  }
}
