import { join } from "node:path";
import { stopExcludingFromGit } from "../../git/git.ts";
import { SUPPORT_FOLDER } from "../../project/project.ts";
import { exists, writeFile } from "../../system/files/files.ts";
import { confine, realPath } from "../../system/files/paths.ts";
import { prepareDestinations, type Site } from "../destinations.ts";
import { skillFaults } from "./faults.ts";
import {
  libraryFolderOf,
  readSkills,
  refuseUnknownSkills,
  type Skill,
  type SkillDefinition,
  storeSkill,
} from "./library.ts";
import { type Projection, projectSkills, readProjections } from "./projection.ts";
import { SKILL_FILE } from "./skill-folder.ts";

export interface SkillReport extends Omit<Skill, "files" | "checksum" | "definition" | "status"> {
  status: Projection["status"];
}

export interface SkillsReport {
  skills: SkillReport[];
  projections: Projection[];
}

function reportOf({ files: _, checksum: __, definition: ___, ...skill }: Skill): SkillReport {
  return skill;
}

export async function listSkills(site: Site): Promise<SkillsReport> {
  const skills = await readSkills(site.project);
  for (const fault of skillFaults(site.project, skills)) site.host.warn(fault);
  return { skills: skills.map(reportOf), projections: await readProjections(site, skills) };
}

/** Whether some of the support folder belongs in Git. */
export function sharesSkills({ config: { skills } }: Site["project"]): boolean {
  return [skills, ...skills.items].some(({ sourceControl }) => sourceControl === "source");
}

/** Updates the project's library of skills, and then the agents' folders in the project. */
export async function refreshSkills(site: Site, extra: SkillDefinition[] = []): Promise<SkillsReport> {
  const { project } = site;
  const skills = await readSkills(project, extra);
  refuseUnknownSkills(project, skills);
  for (const fault of skillFaults(project, skills)) site.host.warn(fault);
  if (sharesSkills(project)) {
    // Git cannot show anything in a folder that is excluded whole.
    const support = confine(project.root, join(project.root, SUPPORT_FOLDER), "The support folder");
    if (!exists(join(support, ".gitignore"))) writeFile(join(support, ".gitignore"), "/*\n!/skills/\n");
    await stopExcludingFromGit(project.root, [support]);
  }
  const destinations = skills.map(({ id, sourceControl }) => {
    const path = join(realPath(libraryFolderOf(project)), id);
    // A folder that is a link is the user's, wherever it leads.
    return { path, sourceControl, file: realPath(path) === path ? join(path, SKILL_FILE) : undefined };
  });
  const trackingByPath = await prepareDestinations(site, destinations);
  const reports = skills.map((skill, index): SkillReport => {
    const { path, file } = destinations[index];
    const tracking = file ? trackingByPath.get(path)! : "outside";
    if (tracking === "tracked" || tracking === "outside") {
      return {
        ...reportOf(skill),
        status: skill.status === "current" || skill.status === "edited" ? skill.status : tracking,
      };
    }
    const outcome = storeSkill(skill);
    return { ...reportOf(skill), status: outcome === "unchanged" ? skill.status : outcome };
  });
  return { skills: reports, projections: await projectSkills(site, skills) };
}
