// Puts the project's skills where each agent program looks for them.

import { dirname, join, relative, resolve } from "node:path";
import { explain } from "../../system/errors.ts";
import { exists, isFolder, makeFolder, removeIfPresent, writeIfDifferent } from "../../system/files/files.ts";
import { makeLink } from "../../system/files/links.ts";
import { isMissing, realPath } from "../../system/files/paths.ts";
import { prepareDestinations, type Site } from "../destinations.ts";
import { libraryFolderOf, type Skill } from "./library.ts";
import {
  checksumOf,
  createSkillFolder,
  foldersIn,
  holdsUncopyable,
  readSkillFiles,
  replaceSkillFiles,
  SKILL_FILE,
  STAMP_FILE,
  textFiles,
} from "./skill-folder.ts";

/** Where most agent programs look for skills. */
export const SHARED_SKILLS_DIRECTORY = ".agents/skills";

const DIRECTORIES = new Map([
  ["claude", ".claude/skills"],
  ...["codex", "opencode", "copilot", "gemini"].map((agent) => [agent, SHARED_SKILLS_DIRECTORY] as const),
]);

export interface Projection {
  id: string;
  /** The agents that read this folder. */
  agents: string[];
  path: string;
  /** `edited`: it is the user's. `tracked`: Git would show the change. `outside`: a link or `..` leaves the site. */
  status:
    | "current"
    | "missing"
    | "outdated"
    | "unwanted"
    | "written"
    | "removed"
    | "edited"
    | "tracked"
    | "outside"
    | "failed";
}

interface Plan extends Projection {
  skill?: Skill;
  sourceControl: "support" | "source";
  asLink: boolean;
  isLink: boolean;
}

interface Directory {
  agents: string[];
  sourceControl?: "support" | "source";
}

/** Where an agent's skills go: its configured directory, else its usual one. */
export function skillFolderOf(site: Site, agent: string): string | null {
  const target = site.project.config.skills.agentTargets.find((each) => each.agent === agent && each.enabled);
  return folderFor(site, target ?? { agent });
}

function folderFor({ folder }: Site, { agent, directory }: { agent: string; directory?: string }): string | null {
  const name = directory ?? DIRECTORIES.get(agent.toLowerCase());
  return name ? realPath(resolve(folder, name.replaceAll("\\", "/"))) : null;
}

function directoriesOf(site: Site): Map<string, Directory> {
  const { host, project } = site;
  const directories = new Map<string, Directory>();
  for (const { agent, enabled, sourceControl, directory } of project.config.skills.agentTargets) {
    if (!enabled) continue;
    const path = folderFor(site, { agent, directory });
    if (!path) {
      host.warn(`${agent} gets no skills, as its entry in skills.agentTargets has no directory.`);
      continue;
    }
    // An agent that reads the library itself needs no copy.
    if (path === realPath(libraryFolderOf(project))) continue;
    const known = directories.get(path);
    directories.set(path, { sourceControl, ...known, agents: [...known?.agents ?? [], agent] });
  }
  return directories;
}

/** A plugin may say which agents a skill is for. */
function isFor({ project }: Site, { id, enabled, materialization, files }: Skill, agents: string[]): boolean {
  const audiences = project.config.plugins.filter((plugin) => plugin.enabled).flatMap((plugin) => plugin.capabilities)
    .flatMap((each) => each.kind === "projected_skill" && each.skillId === id ? [each.targetAgents ?? []] : []);
  return enabled && materialization !== "reference" && files.has(SKILL_FILE) &&
    (audiences.length === 0 || audiences.some((list) => list.length === 0 || list.some((one) => agents.includes(one))));
}

async function plan(site: Site, skills: Skill[]): Promise<Plan[]> {
  const plans = [...directoriesOf(site)].flatMap(([directory, { agents, sourceControl }]) => {
    const wanted = new Map(skills.filter((skill) => isFor(site, skill, agents)).map((skill) => [skill.id, skill]));
    const isNew = !isFolder(directory);
    return [...new Set([...wanted.keys(), ...foldersIn(directory)])].map(async (id): Promise<Plan> => {
      const skill = wanted.get(id);
      const path = join(directory, id);
      const asLink = skill?.materialization === "symlink" && exists(join(skill.path, SKILL_FILE));
      const link = isNew ? null : linkTargetOf(path);
      const status = isNew
        ? "missing"
        : link === null
        ? await statusOfCopy(path, skill, asLink)
        : statusOfLink(link === join(realPath(libraryFolderOf(site.project)), id), skill, asLink);
      const control = sourceControl ?? skill?.sourceControl ?? "support";
      return { id, agents, path, status, skill, sourceControl: control, asLink, isLink: link !== null };
    });
  });
  // Leave out the user's own skills in the same folder.
  return (await Promise.all(plans)).filter(({ skill, status }) => skill || status === "unwanted");
}

function linkTargetOf(path: string): string | null {
  try {
    return Deno.lstatSync(path).isSymlink ? resolve(dirname(path), Deno.readLinkSync(path)) : null;
  } catch (error) {
    if (isMissing(error)) return null;
    throw error;
  }
}

function statusOfLink(isOurs: boolean, skill: Skill | undefined, asLink: boolean): Projection["status"] {
  if (!isOurs) return "edited";
  if (!skill) return "unwanted";
  return asLink ? "current" : "outdated";
}

async function statusOfCopy(path: string, skill: Skill | undefined, asLink: boolean): Promise<Projection["status"]> {
  if (!isFolder(path)) return exists(path) ? "edited" : "missing";
  const stamp = exists(join(path, STAMP_FILE)) && Deno.readTextFileSync(join(path, STAMP_FILE)).trim();
  if ((!skill && !stamp) || holdsUncopyable(path)) return "edited";
  const files = readSkillFiles(path);
  const checksum = await checksumOf(files);
  if (files.size > 0 && checksum !== stamp && checksum !== skill?.checksum) return "edited";
  if (!skill) return "unwanted";
  if (files.size === 0) return "missing";
  return checksum === skill.checksum && !asLink ? "current" : "outdated";
}

const reportOf = ({ id, agents, path, status }: Plan): Projection => ({ id, agents, path, status });

/** The status of each skill in the agents' folders. It writes nothing. */
export async function readProjections(site: Site, skills: Skill[]): Promise<Projection[]> {
  return (await plan(site, skills)).map(reportOf);
}

export async function projectSkills(site: Site, skills: Skill[]): Promise<Projection[]> {
  const plans = await plan(site, skills);
  const ours = plans.filter(({ status }) => status !== "edited");
  const trackingByPath = await prepareDestinations(
    site,
    ours.map(({ path, sourceControl, asLink, isLink }) => (
      { path, sourceControl, file: asLink || isLink ? undefined : join(path, SKILL_FILE) }
    )),
  );
  const faulty = new Set<string>();
  for (const each of ours) {
    const tracking = trackingByPath.get(each.path);
    try {
      if (tracking === "hidden" || tracking === "visible") each.status = apply(site, each);
      else if (each.status !== "current") each.status = tracking!;
    } catch (error) {
      each.status = "failed";
      const directory = dirname(each.path);
      const { message, hint } = explain(error);
      if (!faulty.has(directory)) site.host.warn(`Skills could not be written to ${directory}. ${message}. ${hint}`);
      faulty.add(directory);
    }
  }
  return plans.map(reportOf);
}

function apply({ host, project }: Site, { path, skill, status, asLink, isLink }: Plan): Projection["status"] {
  if (status !== "current" && (!skill || asLink || isLink)) removeIfPresent(path, { recursive: true });
  if (!skill) return "removed";
  if (status !== "current" && asLink) {
    makeFolder(dirname(path));
    makeLink(host.platform, relative(dirname(path), join(realPath(libraryFolderOf(project)), skill.id)), path);
  }
  const stamp = `${skill.checksum}\n`;
  if (!asLink && !exists(path)) {
    createSkillFolder(path, new Map([...skill.files, ...textFiles({ [STAMP_FILE]: stamp })]));
    return "written";
  }
  if (status !== "current" && !asLink) replaceSkillFiles(path, readSkillFiles(path), skill.files);
  if (!asLink) writeIfDifferent(join(path, STAMP_FILE), stamp, { durable: false });
  return status === "current" ? "current" : "written";
}
