import { basename, join } from "node:path";
import { readGitFile, zeroSeparated } from "../git/files.ts";
import { enclosingCheckout } from "../git/git.ts";
import { isFolder, namesIn, readBytes, statOrNull } from "../system/files/files.ts";
import type { Host } from "../system/host.ts";
import { LIMITS } from "../system/limits.ts";
import { detectEncoding } from "../system/text/encoding.ts";
import type { Project } from "./project.ts";

/** Lists the ignored files that worktrees get a copy of. */
export const INCLUDE_FILE = ".worktreeinclude";

function isEnvFile(path: string): boolean {
  const name = basename(path);
  return /^\.env(rc)?($|[.-])|\.env$/.test(name) && !/\b(example|sample|template|dist)\b/.test(name);
}

/** Finding the files may take a start of Git, so it is done once for each reading of the config. */
const knownFiles = new WeakMap<Project, string[]>();

/** The `.env` files at the top of the project and its components, and those deeper down that worktrees may get. */
export function envFilesOf(host: Host, project: Project): string[] {
  if (!knownFiles.has(project)) {
    const roots = [project.root, ...project.components.map(({ sourceRoot }) => sourceRoot)].filter(isFolder);
    const tops = [...new Set(roots.flatMap((root) => enclosingCheckout(root)?.top ?? []))];
    const files = [...roots, ...tops].flatMap((folder) => namesIn(folder).map((name) => join(folder, name)))
      .concat(tops.flatMap((top) => ignoredFilesOf(host, top)));
    knownFiles.set(project, [...new Set(files.filter(isEnvFile))]);
  }
  return knownFiles.get(project)!;
}

/** An ignored folder may be huge, so it is entered only if the include file names it. */
function ignoredFilesOf({ env }: Host, top: string): string[] {
  const patterns = readGitFile(top, INCLUDE_FILE);
  if (!patterns) return [];
  // Redaction is synchronous, so this cannot go through the Git class.
  const list = (...args: string[]) => {
    const options = { args: ["--literal-pathspecs", "ls-files", "-z", "--others", ...args], env, clearEnv: true };
    return zeroSeparated(
      new TextDecoder().decode(new Deno.Command("git", { ...options, cwd: top }).outputSync().stdout),
    );
  };
  const ignored = list("--ignored", "--exclude-standard", "--directory");
  const named = new Set(patterns.split(/[/\r\n]/));
  const folders = ignored.filter((name) => name.endsWith("/") && named.has(basename(name)));
  return [...ignored, ...folders.length > 0 ? list("--", ...folders) : []].map((name) => join(top, name));
}

const ASSIGNMENT =
  /^[ \t]*(?:export[ \t]+)?([\w.-]+)[ \t]*[=:][ \t]*(?:"((?:\\.|[^"\\])*)"|'([^']*)'|`([^`]*)`|(.*))/gm;

/** The names and values in a `.env` file. A file that cannot be read has none, since an agent cannot read it either. */
export function readEnvFile(path: string): [string, string][] {
  let bytes: Uint8Array;
  try {
    if (!statOrNull(path)?.isFile) return [];
    bytes = readBytes(path, LIMITS.configBytes);
  } catch {
    return [];
  }
  const text = new TextDecoder(detectEncoding(bytes).name).decode(bytes);
  return [...text.matchAll(ASSIGNMENT)].flatMap(([, name, double, single, backtick, bare]) => {
    const written = double ?? single ?? backtick ?? bare.replace(/\s+#.*/, "").trim();
    const meant = double?.replace(/\\(["\\n])/g, (_, letter) => letter === "n" ? "\n" : letter) ?? written;
    return [...new Set([written, meant])].map((value): [string, string] => [name, value]);
  });
}
