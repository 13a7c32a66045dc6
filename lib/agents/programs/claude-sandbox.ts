import { join } from "node:path";
import { isFolder } from "../../system/files/files.ts";
import { isInside, realPath } from "../../system/files/paths.ts";
import { traitsOf } from "../../system/platform.ts";
import type { HeldPath, LaunchRequest } from "./program.ts";

// On Linux, Claude Code's sandbox protects a missing path with a placeholder, which it removes after each command.
// Another run's sandbox that has seen the placeholder then fails to start. A path that exists gets no placeholder, and
// neither does one in a folder that is read-only as a whole. tests/real-agents/parallel.ts shows if a name is missing.

/** What the sandbox protects in the start folder alone. */
const START_FILES = [
  ".bash_profile",
  ".bashrc",
  ".gitconfig",
  ".gitmodules",
  ".profile",
  ".ripgreprc",
  ".zprofile",
  ".zshrc",
];
const START_FOLDERS = [".idea", ".vscode"];

/** An empty file would be an error for a Claude Code that a person starts in that folder or below it. */
const NO_SERVERS = '{ "mcpServers": {} }\n';

/** The paths to hold, and the folders to make read-only, so that the sandbox puts no placeholder in a shared folder. */
export function sharedPathsOf(
  { platform, projectRoot, neutralFolder, writableFolders }: LaunchRequest,
): { heldPaths: HeldPath[]; denyWrite: string[] } {
  if (!traitsOf(platform).sandboxUsesPlaceholders) return { heldPaths: [], denyWrite: [] };
  const folders = [...new Set([neutralFolder, projectRoot, ...writableFolders])];
  // A `.git` that Codex's sandbox once left in the start folder would get placeholders too.
  const leftOver = [join(neutralFolder, ".git")].filter(isFolder);
  const denyWrite = [...folders.map((folder) => join(folder, ".claude")), ...leftOver]
    // A project may keep its worktrees in `.claude`, and they must stay writable.
    .filter((path) => !folders.some((folder) => isInside(realPath(path), realPath(folder))));
  return {
    denyWrite,
    heldPaths: [
      ...[...denyWrite, ...START_FOLDERS.map((name) => join(neutralFolder, name))].map((path) => ({ path })),
      ...START_FILES.map((name) => ({ path: join(neutralFolder, name), text: "" })),
      ...folders.map((folder) => ({ path: join(folder, ".mcp.json"), text: NO_SERVERS })),
    ],
  };
}
