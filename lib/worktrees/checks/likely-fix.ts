import { basename, join } from "node:path";
import { SUPPORT_FOLDER } from "../../project/project.ts";
import type { Workspace } from "../../project/workspace.ts";
import { entryAt } from "../../system/files/trees.ts";
import { someOf } from "../../system/text/text.ts";
import { dependenciesOf, INSTALL_HINT, type PlacedDependency } from "../dependencies/declared.ts";
import { ignoredEntries } from "../prepare/included-files.ts";
import type { Worktree } from "../records.ts";
import type { Source } from "../source.ts";
import type { CommandOutcome } from "./run-command.ts";

// Why a check that passes in a person's checkout fails in a fresh worktree.

export const FAILED_INSTALL_FIX =
  "The dependencies could not be installed from the lock file. Commit an up-to-date lock file, and make sure that the " +
  "package manager is on PATH and can reach its registry.";

const BRING_FILES = "List files such as settings in .worktreeinclude. Have the check itself make build output.";

/** Undefined if nothing points to a cause other than the code. */
export async function likelyFixFor(
  { project }: Workspace,
  source: Source,
  worktree: Worktree,
  placed: PlacedDependency[],
  { summary, output }: CommandOutcome,
): Promise<string | undefined> {
  if (summary.startsWith("timed out")) {
    return "If the command watches files or waits for input, give it a flag that makes it end. " +
      "If it only needs longer, raise automation.verification.timeoutMs.";
  }
  const text = output.join("\n");
  const named = (await filesLeftBehind(source, worktree.worktreePath))
    .filter((name) => new RegExp(`(?<![\\w.-])${RegExp.escape(basename(name))}(?![\\w-])`).test(text));
  if (named.length > 0) return `The worktree lacks ${someOf(named)}, which Git ignores. ${BRING_FILES}`;

  const lacksProgram = /^exited with code 12[67]\b/.test(summary) || /(: |command )not found$/m.test(text);
  const signs = dependenciesOf(project, source).flatMap(({ recipe }) => recipe.missingSigns ?? []);
  const isOutdated = placed.some(({ outdatedFor }) => outdatedFor);
  if (!lacksProgram && !isOutdated && !signs.some((sign) => text.includes(sign))) return;
  const cause = lacksProgram
    ? "A program was not found. Install it and put it on PATH, or install the project's dependencies"
    : "A dependency may be missing. Declare it and commit the lock file, or install the project's dependencies";
  const hint = project.automation.safety.allowDependencyInstall ? "" : ` ${INSTALL_HINT}.`;
  return `${cause} in ${isOutdated ? "the item's worktree or " : ""}${source.sourceRoot}.${hint}`;
}

/** The ignored files and folders that the user's checkout has, and a worktree does not. */
async function filesLeftBehind({ top, git }: Source, worktreePath: string): Promise<string[]> {
  const ignored = top ? await ignoredEntries(git) : [];
  return ignored.filter((name) => !name.split("/").includes(SUPPORT_FOLDER) && !entryAt(join(worktreePath, name)));
}

/** The advice for a worker whose commit failed the checks. */
export function remedyForCheck({ likelyFix }: CommandOutcome): string {
  return [
    "Fix it in the worktree and commit. The checks run in a fresh worktree, which has only the committed files and " +
    "the dependencies.",
    likelyFix,
  ].filter(Boolean).join(" ");
}

/** The advice for a user whose checks fail before any change. */
export function remedyForBaseline({ likelyFix }: CommandOutcome, { sourceRoot }: Source): string {
  return likelyFix ?? `If it passes in ${sourceRoot}, it needs a file there that is ignored or not committed. ` +
      `${BRING_FILES} Otherwise fix the tests, or correct automation.verification.`;
}
