import { join } from "node:path";
import { statOrNull } from "../../system/files/files.ts";

// Claude Code starts outside the project, so it finds neither the project's settings nor its AGENTS.md by itself.

const isFile = (path: string): boolean => statOrNull(path)?.isFile ?? false;

export function claudeSettingsIn(folder: string): string[] {
  return ["settings.json", "settings.local.json"].map((name) => join(folder, ".claude", name)).filter(isFile);
}

/** The arguments that load them. Older versions lack `--project-config-root`, so it is given only where it is needed. */
export function projectArguments(root: string): string[] {
  const [agents, claude] = ["AGENTS.md", "CLAUDE.md"].map((name) => join(root, name));
  const isLoadedAnyway = () => isFile(claude) && Deno.readTextFileSync(claude) === Deno.readTextFileSync(agents);
  return [
    ...claudeSettingsIn(root).length > 0 ? ["--project-config-root", root] : [],
    ...isFile(agents) && !isLoadedAnyway() ? ["--append-system-prompt-file", agents] : [],
  ];
}
