import { join } from "node:path";
import type { Project } from "../../project/project.ts";
import { isFolder } from "../../system/files/files.ts";
import { quoted } from "../../system/text/text.ts";
import { libraryFolderOf, type Skill } from "./library.ts";
import { foldersIn, frontMatterValue, SKILL_FILE } from "./skill-folder.ts";

/** Why agents would not get the skills that the user means them to. The programs pass over a faulty one in silence. */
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
  const fault = !name || !description
    ? `Start it with four lines: ---, name: ${id}, description: WHEN TO USE IT, and ---.`
    : name !== id
    ? `Its name is ${quoted(name)}; make that the same as its folder's.`
    : !isPortable && "Name it and its folder with at most 64 lower-case letters, digits and single hyphens.";
  return fault ? `Not every agent will offer ${join(path, SKILL_FILE)} as ${id}. ${fault}` : undefined;
}
