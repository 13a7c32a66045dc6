import { join, posix } from "node:path";
import { Git } from "../../git/git.ts";
import { exists, readText } from "../../system/files/files.ts";
import type { Host } from "../../system/host.ts";
import { LIMITS } from "../../system/limits.ts";
import { findProgram } from "../../system/processes/find-program.ts";
import { runShim } from "../../system/processes/programs.ts";
import { shellLine } from "../../system/processes/shell.ts";
import { isRecord, parseJson } from "../../system/text/json.ts";

const PROBE_TIMEOUT_MS = 20_000;

/** These keep Corepack from downloading a package manager or editing package.json when it is asked for a version. */
const PROBE_VARIABLES = { CI: "true", COREPACK_ENABLE_NETWORK: "0", COREPACK_ENABLE_AUTO_PIN: "0" };

/** Installed dependencies, which some repositories commit or forget to ignore. */
const DEPENDENCY_PATH = /(^|\/)(node_modules|site-packages|vendor|\.yarn)\//;

/** What was found out about the tests of one folder. */
export interface Detection {
  /** They run from the repository's root, in this order. It is empty if the folder has no usable command. */
  commands: string[];
  /** Sentences for the user: what was adjusted, or why no command fits and what to do. */
  notes: string[];
  /** The names of the subfolders that belong to this project, as a workspace's packages do. */
  members?: string[];
}

export function noCommand(...notes: string[]): Detection {
  return { commands: [], notes };
}

/** A folder of a repository, as a worktree would have it: `files` leaves out what Git ignores. */
export class Folder {
  private constructor(
    readonly host: Host,
    readonly root: string,
    /** The path from the repository's root, with forward slashes. It is `.` for the root. */
    readonly name: string,
    readonly files: string[],
  ) {}

  static async ofRepository(host: Host, root: string): Promise<Folder> {
    const listing = await new Git(host, root).runOrNull([
      "ls-files",
      "-z",
      "--cached",
      "--others",
      "--exclude-standard",
    ]);
    const files = (listing ?? "").split("\0").filter((file) => file && !DEPENDENCY_PATH.test(file));
    return new Folder(host, root, ".", files.sort());
  }

  below(path: string): Folder {
    const prefix = posix.join(path, "/");
    if (prefix === "./") return this;
    const files = this.files.filter((file) => file.startsWith(prefix)).map((file) => file.slice(prefix.length));
    return new Folder(this.host, this.root, posix.join(this.name, prefix.slice(0, -1)), files);
  }

  /** The paths of the folders, this one included, that have a file of one of these names. Parents come first. */
  pathsWith(names: readonly string[]): string[] {
    const paths = this.files.filter((file) => names.includes(posix.basename(file))).map(posix.dirname);
    return [...new Set(paths)].sort((a, b) => depthOf(a) - depthOf(b));
  }

  path(file = "."): string {
    return join(this.root, this.name, file);
  }

  /** The name of a file as messages give it. */
  label(file: string): string {
    return posix.join(this.name, file);
  }

  has(file: string): boolean {
    return this.files.includes(file);
  }

  /** Whether the user's checkout has the file, even if Git ignores it. */
  hasOnDisk(file: string): boolean {
    return exists(this.path(file));
  }

  /** A file that is missing or unreadable counts as empty. */
  text(file: string): string {
    try {
      return readText(this.path(file), LIMITS.configBytes);
    } catch {
      return "";
    }
  }

  /** Null if the file does not hold a JSON object. */
  async json(file: string): Promise<Record<string, unknown> | null> {
    const value = await parseJson(this.text(file), file).catch(() => null);
    return isRecord(value) ? value : null;
  }

  /** Those of `paths` that Git ignores, whether or not they exist. */
  async ignored(paths: string[]): Promise<string[]> {
    if (paths.length === 0) return [];
    const options = { input: paths.join("\0") };
    const output = await new Git(this.host, this.path()).runOrNull(["check-ignore", "-z", "--stdin"], options);
    return (output ?? "").split("\0").filter(Boolean);
  }

  hasProgram(program: string): boolean {
    return findProgram(this.host, program, this.path()) !== null;
  }

  /** Runs a quick query such as `pnpm --version` here. It gives the output, or null if the program is missing or fails. */
  async probe([program, ...args]: string[]): Promise<string | null> {
    const { env, platform, signal } = this.host;
    const path = findProgram(this.host, program, this.path());
    if (!path) return null;
    const options = { cwd: this.path(), env: { ...env, ...PROBE_VARIABLES }, timeoutMs: PROBE_TIMEOUT_MS, signal };
    const { code, stdout } = await runShim(platform, [path, ...args], options);
    return code === 0 ? stdout.trim() : null;
  }

  quote(...words: string[]): string {
    return shellLine(words, this.host.platform);
  }

  /** A command that runs `line` in this folder when it is started at the repository's root. */
  command(line: string): string {
    return this.name === "." ? line : `cd ${this.quote(this.name.replace(/^-/, "./-"))} && ${line}`;
  }

  /** Adopts `line`, unless its program is missing. `sign` is the file that called for it. */
  adopt(line: string, sign: string, ...notes: string[]): Detection {
    const [program] = line.split(" ");
    if (this.hasProgram(program)) return { commands: [this.command(line)], notes };
    const problem = program.includes("/") ? "is not executable. Run chmod +x on it" : "is not on PATH. Install it";
    return noCommand(`${this.label(sign)} calls for \`${line}\`, but ${program} ${problem}.`);
  }
}

export function depthOf(path: string): number {
  return path === "." ? 0 : path.split("/").length;
}
