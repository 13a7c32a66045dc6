import { dirname, join, resolve } from "node:path";
import { diskFull, isDiskFull, NexusError } from "../system/errors.ts";
import { DRAFT_PATTERN, editText, exists, isFolder, lineEndOf, statOrNull } from "../system/files/files.ts";
import { withFileLock } from "../system/files/lock.ts";
import { ancestors, isInside, portableRelative, realPath } from "../system/files/paths.ts";
import type { Environment, Host } from "../system/host.ts";
import { type ProgramOutput, runProgram } from "../system/processes/programs.ts";
import { withoutTracing } from "./trace.ts";

export interface GitOptions {
  input?: string | Uint8Array;
  env?: Environment;
  timeoutMs?: number;
  signal?: AbortSignal;
}

/** Git, run in one folder. */
export class Git {
  readonly #env: Environment;

  constructor(host: Pick<Host, "env">, readonly folder: string) {
    // Optional locks are off, so that reading a repository cannot make someone else's commit fail.
    this.#env = { ...withoutTracing(host.env), GIT_OPTIONAL_LOCKS: "0", GIT_TERMINAL_PROMPT: "0", LC_ALL: "C" };
  }

  runForStatus(args: string[], { env, ...options }: GitOptions = {}): Promise<ProgramOutput> {
    return runProgram(["git", ...args], { cwd: this.folder, env: { ...this.#env, ...env }, ...options });
  }

  /** The output without its last line end. Throws if Git fails. */
  async runOrThrow(args: string[], options?: GitOptions): Promise<string> {
    const output = await this.runForStatus(args, options);
    if (output.code === 0) return output.stdout.replace(/\n$/, "");
    throw this.#failure(args, output);
  }

  #failure(args: string[], output: ProgramOutput): NexusError {
    const verb = args.find((arg, index) => !arg.startsWith("-") && args[index - 1] !== "-c");
    const details = withoutCredentials((output.stderr || output.stdout).trim());
    if (wasKilled(output)) {
      return new NexusError("git_failed", `git ${verb} was killed in ${this.folder}.`, "Try again.");
    }
    const message = `git ${verb} failed in ${this.folder}: ${details}`;
    if (isDiskFull(output.stderr)) return diskFull(message);
    // Git often leaves out why it could not write.
    const hint = /(unable to|failed to|couldn't|could not) write|write error|I\/O error/i.test(details)
      ? "Check that the disk is not full, and try again."
      : "Fix what Git reports and try again.";
    return new NexusError("git_failed", message, hint);
  }

  async linesOrThrow(args: string[], options?: GitOptions): Promise<string[]> {
    return (await this.runOrThrow(args, options)).split("\n").filter(Boolean);
  }

  /** The output, or null if Git exits with an error. Throws if Git was killed or the disk is full. */
  async runOrNull(args: string[], options?: GitOptions): Promise<string | null> {
    const output = await this.runForStatus(args, options);
    if (output.code === 0) return output.stdout.replace(/\n$/, "");
    if (wasKilled(output) || isDiskFull(output.stderr)) throw this.#failure(args, output);
    return null;
  }

  commitAt(revision: string): Promise<string | null> {
    return this.runOrNull(["rev-parse", "--verify", "--quiet", "--end-of-options", `${revision}^{commit}`]);
  }

  treeOf(commit: string): Promise<string> {
    return this.runOrThrow(["rev-parse", `${commit}^{tree}`]);
  }

  async isAncestor(commit: string, descendant: string): Promise<boolean> {
    return await this.runOrNull(["merge-base", "--is-ancestor", "--end-of-options", commit, descendant]) !== null;
  }

  /** The branch that `origin` calls its default, else a local `main` or `master`, else the current one. */
  async defaultBranch(): Promise<string | null> {
    const remote = await this.runOrNull(["symbolic-ref", "--quiet", "refs/remotes/origin/HEAD"]);
    if (remote) return remote.replace("refs/remotes/origin/", "");
    const current = await this.runOrNull(["branch", "--show-current"]) || null;
    for (const name of current === "master" ? ["master"] : ["main", "master"]) {
      if (await this.commitAt(`refs/heads/${name}`)) return name;
    }
    return current;
  }

  async originUrl(): Promise<string | null> {
    const url = await this.runOrNull(["config", "--get", "remote.origin.url"]);
    return url ? withoutCredentials(url) : null;
  }
}

/** Git's own exit codes end at 129. The ones after that stand for signals. */
function wasKilled({ code }: ProgramOutput): boolean {
  return code > 129 && code < 160;
}

export function withoutCredentials(text: string): string {
  return text.replace(/(https?:\/\/)[^/\s]*@/g, "$1");
}

export interface Checkout {
  top: string;
  /** The Git folder that all worktrees of the repository share. */
  commonDir: string;
  isLinkedWorktree: boolean;
}

/** The checkout that holds `folder`. Reads Git's files, since starting Git would slow every command. */
export function enclosingCheckout(folder: string): Checkout | null {
  for (const top of ancestors(folder)) {
    const dotGit = join(top, ".git");
    const info = statOrNull(dotGit);
    // As for Git, an empty one does not count. Codex's sandbox makes such a folder where there is no repository.
    if (!info || (info.isDirectory ? !exists(join(dotGit, "HEAD")) : info.size === 0)) continue;
    if (info.isDirectory) return { top, commonDir: dotGit, isLinkedWorktree: false };
    const gitDir = resolve(top, Deno.readTextFileSync(dotGit).replace(/^gitdir:/, "").trim());
    const pointer = join(gitDir, "commondir");
    if (!exists(pointer)) return { top, commonDir: gitDir, isLinkedWorktree: false };
    return { top, commonDir: realPath(resolve(gitDir, Deno.readTextFileSync(pointer).trim())), isLinkedWorktree: true };
  }
  return null;
}

/** The checkout that a linked worktree was made from. A bare repository has none. */
export function mainCheckoutOf({ commonDir }: Checkout): string | null {
  return join(dirname(commonDir), ".git") === commonDir ? dirname(commonDir) : null;
}

/** Whether `folder` is a Git directory, such as a bare repository, and not a checkout. */
export function isGitFolder(folder: string): boolean {
  return exists(join(folder, "HEAD")) && isFolder(join(folder, "objects"));
}

/** The shared Git folder of a checkout or of a bare repository. */
export function commonDirAt(folder: string): string {
  return isGitFolder(folder) ? folder : enclosingCheckout(folder)?.commonDir ?? folder;
}

export function isRepository(folder: string): boolean {
  return isGitFolder(folder) || (isFolder(folder) && enclosingCheckout(folder) !== null);
}

/** Hides paths from `git status` on this machine only. Those outside the checkout of `folder` need no hiding. */
export function excludeFromGit(folder: string, paths: string[]): Promise<void> {
  return editExcludes(folder, paths, withPatterns);
}

/** Hides the drafts that a killed command may leave beside any file, in every checkout of the repository. */
export function excludeDraftsFromGit(commonDir: string): Promise<void> {
  return editExcludeFile(commonDir, (text) => withPatterns(text, [DRAFT_PATTERN]));
}

function withPatterns(text: string, patterns: string[]): string {
  const present = new Set(text.split(/\r?\n/));
  const missing = patterns.filter((pattern) => !present.has(pattern));
  if (missing.length === 0) return text;
  const lineEnd = lineEndOf(text);
  return (text && !text.endsWith("\n") ? text + lineEnd : text) + missing.join(lineEnd) + lineEnd;
}

/** Removes exactly the lines that `excludeFromGit` writes for these paths. */
export function stopExcludingFromGit(folder: string, paths: string[]): Promise<void> {
  const without = (text: string, patterns: string[]) =>
    text.split(/(?<=\n)/).filter((line) => !patterns.includes(line.replace(/\r?\n$/, ""))).join("");
  return editExcludes(folder, paths, without);
}

async function editExcludes(
  folder: string,
  paths: string[],
  edit: (text: string, patterns: string[]) => string,
): Promise<void> {
  const checkout = enclosingCheckout(folder);
  if (!checkout) return;
  const patterns = [...new Set(paths)].filter((path) => isInside(checkout.top, path) && path !== checkout.top)
    .map((path) => `/${portableRelative(checkout.top, path).replace(/[\\*?[]| $/g, "\\$&")}`);
  await editExcludeFile(checkout.commonDir, (text) => edit(text, patterns));
}

async function editExcludeFile(commonDir: string, edit: (text: string) => string): Promise<void> {
  const file = join(commonDir, "info", "exclude");
  const current = exists(file) ? Deno.readTextFileSync(file) : "";
  if (edit(current) === current) return;
  // All worktrees of a repository share the file.
  await withFileLock(`${file}.dev-nexus-lock`, () => editText(file, edit));
}
