import { join } from "node:path";
import type { Project } from "../../project/project.ts";
import { isFolder } from "../../system/files/files.ts";
import { quoted } from "../../system/text/text.ts";
import { libraryFolderOf, type Skill } from "./library.ts";
import { foldersIn, frontMatterValue, SKILL_FILE } from "./skill-folder.ts";

/** Problems that keep a skill from reaching agents. Agent programs skip an invalid skill silently. */
export function skillFaults(project: Project, skills: Skill[]): string[] {
  const library = libraryFolderOf(project);
  const strays = foldersIn(library)
    .filter((name) => !name.startsWith(".") && isFolder(join(library, name)) && !skills.some(({ id }) => id === name));
  return [
    ...strays.map((name) => `${join(library, name)} is no skill, since it has no ${SKILL_FILE}.`),
    ...skills.filter(({ enabled }) => enabled).flatMap((skill) => [pinFault(project, skill), frontMatterFault(skill)]),
  ].filter((fault) => fault !== undefined);
}

function pinFault({ config }: Project, { id, version }: Skill): string | undefined {
  const pin = config.skills.items.find((item) => item.id === id)?.version;
  if (!pin || pin === version) return;
  return `skills.items asks for version ${quoted(pin)} of ${id}, but agents get ` +
    `${
      version ? `version ${quoted(version)}` : "one without a version"
    }, the only one here. Correct or remove that version.`;
}

function frontMatterFault({ id, path, files, description }: Skill): string | undefined {
  if (!files.has(SKILL_FILE)) return;
  const name = frontMatterValue(files, "name");
  const isPortable = /^[a-z0-9]+(-[a-z0-9]+)*$/.test(id) && id.length <= 64;
  const fault = (fix: string) => `Not every agent will offer ${join(path, SKILL_FILE)} as ${id}. ${fix}`;
  if (!name || !description) {
    return fault(`Start it with four lines: ---, name: ${id}, description: WHEN TO USE IT, and ---.`);
  }
  if (name !== id) return fault(`Its name is ${quoted(name)}; make that the same as its folder's.`);
  if (!isPortable) {
    return fault("Name it and its folder with at most 64 lower-case letters, digits and single hyphens.");
  }
}
