// The project's own skills, in .dev-nexus/skills. Agents' folders are made from these.

import { join } from "node:path";
import manifest from "../../../package.json" with { type: "json" };
import { type Project, SUPPORT_FOLDER } from "../../project/project.ts";
import type { Materialization } from "../../project/schemas/agent-files.ts";
import { NexusError } from "../../system/errors.ts";
import { exists, removeIfPresent, writeIfDifferent } from "../../system/files/files.ts";
import { LIMITS } from "../../system/limits.ts";
import { isRecord, readJson } from "../../system/text/json.ts";
import { nearest, quoted } from "../../system/text/text.ts";
import { CORE_SKILLS } from "./core.ts";
import {
  checksumOf,
  foldersIn,
  frontMatterValue,
  holdsUncopyable,
  MANIFEST_FILE,
  readSkillFiles,
  replaceSkillFiles,
  SKILL_FILE,
  type SkillFiles,
  textFiles,
} from "./skill-folder.ts";

/** A skill that an extension brings. */
export interface SkillDefinition {
  /** The name of its folder, and the `name` in its front matter. */
  id: string;
  /** Texts by their paths in the skill's folder. `SKILL.md` must be one. */
  files: Record<string, string>;
  version?: string;
  license?: string;
  source?: { type: "curated" | "git" | "url" | "local"; uri?: string; commit?: string };
}

export interface Skill {
  id: string;
  description: string | null;
  version: string | null;
  /** `local`: the user wrote it, or an extension did at some earlier time. */
  origin: "core" | "extension" | "local";
  enabled: boolean;
  materialization: Materialization;
  sourceControl: "support" | "source";
  path: string;
  /** How its folder compares with its definition. */
  status: "current" | "missing" | "outdated" | "edited";
  /** What agents get: the folder's content if that is the user's, else the definition's. */
  files: SkillFiles;
  checksum: string;
  definition?: SkillDefinition;
}

const CORE: SkillDefinition[] = Object.entries(CORE_SKILLS).map(([id, text]) => ({
  id,
  files: { [SKILL_FILE]: text },
  version: manifest.version,
  source: { type: "curated", uri: `dev-nexus:skills/${id}` },
}));

export function libraryFolderOf({ root }: Project): string {
  return join(root, SUPPORT_FOLDER, "skills");
}

/** Every skill that the project has or could have. It writes nothing. */
export function readSkills(project: Project, extra: SkillDefinition[] = []): Promise<Skill[]> {
  const definitions = new Map([...CORE, ...extra].map((each) => [each.id, each]));
  const library = libraryFolderOf(project);
  const found = foldersIn(library).filter((id) =>
    [SKILL_FILE, MANIFEST_FILE].some((name) => exists(join(library, id, name)))
  );
  return Promise.all(
    [...new Set([...definitions.keys(), ...found])].map((id) => read(project, id, definitions.get(id))),
  );
}

async function read(project: Project, id: string, definition?: SkillDefinition): Promise<Skill> {
  const { items, defaultCorePack, ...settings } = project.config.skills;
  const item = items.find((each) => each.id === id);
  const path = join(libraryFolderOf(project), id);
  const materialization = item?.materialization ?? settings.materialization;
  const origin = !definition ? "local" : CORE.includes(definition) ? "core" : "extension";

  const present = readSkillFiles(path);
  const offered = definition ? textFiles(definition.files) : present;
  const [offeredSum, presentSum] = await Promise.all([checksumOf(offered), checksumOf(present)]);
  const recorded = await readJson(join(path, MANIFEST_FILE), LIMITS.configBytes).catch(() => undefined);
  const written = isRecord(recorded) && isRecord(recorded.source) ? recorded.source : {};
  // A core skill that an extension replaced is kept, even by the command line, which loads no extensions.
  if (origin === "core" && present.size > 0 && (written.type ?? "curated") !== "curated") {
    return await read(project, id);
  }

  const status = statusOf();
  function statusOf(): Skill["status"] {
    if (!definition) return "current";
    const isOurs = present.size === 0 || [offeredSum, written.checksum].includes(presentSum);
    if (!isOurs || holdsUncopyable(path)) return "edited";
    const isReference = materialization === "reference";
    if (present.size === 0) return isReference && recorded ? "current" : "missing";
    return !isReference && presentSum === offeredSum ? "current" : "outdated";
  }
  const version = definition && status !== "edited" ? definition.version : isRecord(recorded) && recorded.version;
  const [files, checksum] = status === "edited" ? [present, presentSum] : [offered, offeredSum];
  return {
    description: frontMatterValue(files, "description"),
    version: typeof version === "string" ? version : null,
    ...{ id, origin, materialization, path, status, files, checksum, definition },
    enabled: item?.enabled ?? (origin !== "core" || defaultCorePack),
    sourceControl: item?.sourceControl ?? settings.sourceControl,
  };
}

export function refuseUnknownSkills({ config, configPath }: Project, skills: Skill[]): void {
  const ids = skills.map(({ id }) => id);
  const unknown = config.skills.items.find(({ id, enabled }) => enabled && !ids.includes(id));
  if (!unknown) return;
  const near = nearest(unknown.id, ids);
  throw new NexusError(
    "unknown_skill",
    `${configPath}: skills.items names ${quoted(unknown.id)}, which is no skill${
      near ? ` (did you mean ${near}?)` : ""
    }.`,
    `Use an id of \`dev-nexus skills list\`, or write ${SUPPORT_FOLDER}/skills/${unknown.id}/${SKILL_FILE}.`,
  );
}

/** Brings a skill's folder in the library up to date. One that the user wrote or edited is left as it is. */
export function storeSkill(skill: Skill): "written" | "removed" | "unchanged" {
  const { id, path, status, definition, enabled, materialization, sourceControl, description, checksum } = skill;
  if (!definition || status === "edited") return "unchanged";
  if (!enabled) {
    const wasThere = exists(path);
    removeIfPresent(path, { recursive: true });
    return wasThere ? "removed" : "unchanged";
  }
  if (status !== "current") {
    replaceSkillFiles(path, readSkillFiles(path), materialization === "reference" ? new Map() : skill.files);
  }
  const { version = null, license = null, source = { type: "local" } } = definition;
  const record = {
    ...{ id, name: id, description, version, license, source: { ...source, checksum } },
    ...{ supportedAgents: ["codex", "claude", "opencode", "copilot"], materialization, sourceControl },
  };
  writeIfDifferent(join(path, MANIFEST_FILE), `${JSON.stringify(record, null, 2)}\n`, { durable: false });
  return status === "current" ? "unchanged" : "written";
}
