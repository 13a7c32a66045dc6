import { join, normalize, relative } from "node:path";
import type { Recipe } from "../../project/schemas/recipe.ts";
import type { Workspace } from "../../project/workspace.ts";
import { exists, writeIfDifferent, writeJson } from "../../system/files/files.ts";
import { isInside, pathsOf, realPath } from "../../system/files/paths.ts";
import { type Environment, type Host, userHome } from "../../system/host.ts";
import { supportPathIn } from "../prepare/context.ts";
import type { Source } from "../source.ts";
import { realPathOrSame } from "./relocate.ts";

// The variables that make a command use its worktree's code and dependencies.

export type VariableRule = NonNullable<Recipe["environment"]>[number];

const rulesFileOf = (worktreePath: string): string => supportPathIn(worktreePath, "context", "environment.json");
const filesFolderOf = (worktreePath: string): string => supportPathIn(worktreePath, "context", "files");

/** A recipe's rules with their paths filled in. Those that need a folder are left out if there is none. */
export function rulesOf(
  worktreePath: string,
  { environment = [], files = {} }: Recipe,
  folder?: string,
): VariableRule[] {
  for (const [name, text] of Object.entries(files)) {
    writeIfDifferent(join(filesFolderOf(worktreePath), name), text, { durable: false });
  }
  const places: Record<string, string> = {
    "{folder}": join(worktreePath, folder ?? ""),
    "{files}": filesFolderOf(worktreePath),
  };
  const fill = (text: string) =>
    text.replace(/^(\{folder\}|\{files\})(.*)/s, (_, place: string, rest: string) => join(places[place], rest));
  return environment.filter(({ value }) => folder || !value.startsWith("{folder}"))
    .map((rule) => ({ ...rule, value: fill(rule.value), when: rule.when && fill(rule.when) }));
}

export function saveRules(worktreePath: string, rules: VariableRule[]): void {
  if (rules.length > 0 || exists(rulesFileOf(worktreePath))) {
    writeJson(rulesFileOf(worktreePath), rules, { durable: false });
  }
}

export function savedRules(worktreePath: string): VariableRule[] {
  const file = rulesFileOf(worktreePath);
  return exists(file) ? JSON.parse(Deno.readTextFileSync(file)) : [];
}

/** `when` is tested each time, since an earlier command may have made the folder. */
export function withRules({ platform }: Host, env: Environment, rules: VariableRule[]): Environment {
  const result = { ...env };
  for (const { name, value, prepend, when } of rules) {
    if (when && !exists(when)) continue;
    result[name] = prepend && result[name] ? value + pathsOf(platform).delimiter + result[name] : value;
  }
  return result;
}

/**
 * Points inherited paths, such as an activated environment or PYTHONPATH, at the worktree in place of the user's
 * checkout or another worktree. Search paths are always moved, and other values only if the worktree has that file.
 */
export function withWorktreePaths(
  { host, stateFolder }: Workspace,
  source: Source,
  worktreePath: string,
  env: Environment,
): Environment {
  const { delimiter, isAbsolute, sep } = pathsOf(host.platform);
  const worktreesRoot = realPath(source.worktreesRoot);
  // A repository of dotfiles holds the whole home folder, and with it most of the user's programs.
  const top = source.top && !isInside(source.top, realPath(userHome(host))) ? source.top : null;
  const counterpartOf = (path: string): string | undefined => {
    if (!isAbsolute(path) || isInside(stateFolder, path) || isInside(source.commonDir, path)) return;
    if (isInside(worktreesRoot, path)) {
      const [name, ...rest] = relative(worktreesRoot, path).split(sep);
      return name && exists(join(worktreesRoot, name, ".git")) ? join(worktreePath, ...rest) : undefined;
    }
    return top && isInside(top, path) ? join(worktreePath, relative(top, normalize(path))) : undefined;
  };
  return Object.fromEntries(
    Object.entries(env).map(([name, value]) => {
      if (name.startsWith("DEV_NEXUS_")) return [name, value];
      const entries = value.split(delimiter).map((entry) => {
        // A shell's $PWD keeps the links by which the checkout was reached.
        const moved = counterpartOf(entry) ?? (isAbsolute(entry) ? counterpartOf(realPathOrSame(entry)) : undefined);
        return moved && (name.endsWith("PATH") || exists(moved)) ? moved : entry;
      });
      return [name, entries.join(delimiter)];
    }),
  );
}
