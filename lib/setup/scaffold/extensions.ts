import * as z from "zod";
import type { SkillDefinition } from "../../agents/skills/library.ts";
import type { Project } from "../../project/project.ts";
import { innerPath, safeId } from "../../project/schemas/common.ts";
import { messageOf, NexusError } from "../../system/errors.ts";
import { check, nonBlank, valueOrThrow } from "../../system/text/schema.ts";
import { type ProjectSummary, summarizeProject } from "../projects/summary.ts";

/** What each hook of an extension is handed. */
export interface ExtensionContext {
  projectRoot: string;
  project: ProjectSummary;
  /** The extension's own object under `extensions` in the project config, or an empty one. */
  settings: Record<string, unknown>;
}

/** Code that a library caller adds to the project functions. The command line never loads any. Hooks may be async. */
export interface Extension {
  id: string;
  name: string;
  /** Runs last when a project is scaffolded. What it returns is in `scaffold.extensions`. */
  installProjectFiles?(context: ExtensionContext): unknown;
  /** Skills that the scaffold stores and projects with the core ones. */
  projectSkills?(context: ExtensionContext): SkillDefinition[] | Promise<SkillDefinition[]>;
  /** What it returns is in the `extensions` of a project's status. */
  projectStatus?(context: ExtensionContext): unknown;
  /** Runs once the link is stored. What it returns is in the result's `extensions`. */
  linkProjectTracker?(context: ExtensionContext & { trackerProjectId: string }): unknown;
}

type Hook = Exclude<keyof Extension, "id" | "name">;

/** Runs one hook of each extension that has it, in their order. The answers are by extension id. */
export async function runHooks(
  extensions: Extension[],
  hook: Hook,
  project: Project,
  more: object = {},
): Promise<Record<string, unknown>> {
  const answers: Record<string, unknown> = {};
  for (const extension of extensions.filter((each) => each[hook])) {
    const settings = project.config.extensions[extension.id] ?? {};
    const context = { projectRoot: project.root, project: summarizeProject(project), settings, ...more };
    try {
      answers[extension.id] = await extension[hook]!(context as never) ?? null;
    } catch (cause) {
      const message = `The hook ${hook} of the extension ${extension.id} failed: ${messageOf(cause)}`;
      throw new NexusError("extension_failed", message, "Fix that extension, or leave it out.", { cause });
    }
  }
  return answers;
}

export async function skillsOf(extensions: Extension[], project: Project): Promise<SkillDefinition[]> {
  const definitions = z.array(z.object({
    id: safeId,
    files: z.record(innerPath, z.string()).refine((files) => "SKILL.md" in files, "must hold SKILL.md"),
    version: nonBlank.optional(),
    license: nonBlank.optional(),
    source: z.object({
      type: z.enum(["curated", "git", "url", "local"]),
      uri: nonBlank.optional(),
      commit: nonBlank.optional(),
    }).optional(),
  }));
  return Object.entries(await runHooks(extensions, "projectSkills", project)).flatMap(([id, skills]) =>
    valueOrThrow(check(definitions, skills ?? []), `The skills of the extension ${id}`, "extension_failed")
  );
}
