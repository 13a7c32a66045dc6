import { dirname, join } from "node:path";
import {
  draftBeside,
  exists,
  isDraft,
  isFolder,
  makeFolder,
  readBytes,
  removeIfPresent,
  statOrNull,
  writeFile,
} from "../../system/files/files.ts";
import { rename } from "../../system/files/rename.ts";
import { LIMITS } from "../../system/limits.ts";

export const SKILL_FILE = "SKILL.md";
export const MANIFEST_FILE = "dev-nexus.skill.json";
/** Holds the checksum of what was written to an agent's copy, to tell a user's edit from an old version. */
export const STAMP_FILE = ".dev-nexus-checksum";

/** A skill's files by their paths in its folder. */
export type SkillFiles = Map<string, { bytes: Uint8Array; mode?: number }>;

const NOT_CONTENT = /^(dev-nexus\.skill\.json|\.dev-nexus-checksum|\.git|\.DS_Store|\..*\.[0-9a-f]{8}\.tmp)$/;

export function textFiles(texts: Record<string, string>): SkillFiles {
  return new Map(Object.entries(texts).map(([name, text]) => [name, { bytes: new TextEncoder().encode(text) }]));
}

/** Empty if there is no such folder. Links are passed over: one could lead to any file of this machine. */
export function readSkillFiles(folder: string, prefix = "", files: SkillFiles = new Map()): SkillFiles {
  for (const { name, isDirectory, isFile } of isFolder(folder) ? Deno.readDirSync(folder) : []) {
    const path = join(folder, name);
    if (NOT_CONTENT.test(name)) continue;
    if (isDirectory) readSkillFiles(path, `${prefix}${name}/`, files);
    if (!isFile) continue;
    const mode = (statOrNull(path)?.mode ?? 0) & 0o100 ? 0o755 : undefined;
    files.set(prefix + name, { bytes: readBytes(path, LIMITS.importBytes), mode });
  }
  return files;
}

/** Whether the folder holds a link or a repository. DevNexus writes neither, and the checksum covers neither. */
export function holdsUncopyable(folder: string): boolean {
  return isFolder(folder) &&
    [...Deno.readDirSync(folder)].some(({ name, isSymlink, isDirectory }) =>
      isSymlink || name === ".git" || (isDirectory && holdsUncopyable(join(folder, name)))
    );
}

export function foldersIn(folder: string): string[] {
  if (!isFolder(folder)) return [];
  return [...Deno.readDirSync(folder)].filter(({ name, isFile }) => !isFile && !isDraft(name)).map(({ name }) => name)
    .sort();
}

export async function checksumOf(files: SkillFiles): Promise<string> {
  const parts = [...files.keys()].sort().flatMap((name) => {
    const { bytes } = files.get(name)!;
    return [`${name}\0${bytes.length}\0`, bytes as Uint8Array<ArrayBuffer>];
  });
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", await new Blob(parts).bytes()));
  return `sha256:${[...digest].map((byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}

/** Makes the folder hold `files` in place of `before`. */
export function replaceSkillFiles(folder: string, before: SkillFiles, files: SkillFiles): void {
  for (const name of before.keys()) if (!files.has(name)) removeIfPresent(join(folder, name));
  for (const [name, { bytes, mode }] of files) writeFile(join(folder, name), bytes, { mode, durable: false });
}

/** Makes a folder that is not there, whole or not at all. One rename for all its files is much quicker than one each. */
export function createSkillFolder(folder: string, files: SkillFiles): void {
  const draft = draftBeside(folder);
  try {
    for (const [name, { bytes, mode }] of files) {
      makeFolder(dirname(join(draft, name)));
      Deno.writeFileSync(join(draft, name), bytes, { mode });
    }
    rename(draft, folder);
  } catch (error) {
    removeIfPresent(draft, { recursive: true });
    // Another refresh may have been quicker.
    if (!exists(join(folder, SKILL_FILE))) throw error;
  }
}

/** One value of a skill's front matter, on one line. */
export function frontMatterValue(files: SkillFiles, key: "name" | "description"): string | null {
  const text = new TextDecoder().decode(files.get(SKILL_FILE)?.bytes);
  const frontMatter = text.match(/^---\r?\n([^]*?)\r?\n---/)?.[1];
  const value = frontMatter?.match(new RegExp(String.raw`^${key}:(.*(?:\r?\n[ \t].*)*)`, "m"))?.[1];
  return value?.replace(/^\s*[>|][-+]?\s/, "").replace(/\s+/g, " ").trim().replace(/^(["'])(.*)\1$/, "$2") || null;
}
