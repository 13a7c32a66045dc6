import { join } from "node:path";
import { zeroSeparated } from "../../git/files.ts";
import { Git } from "../../git/git.ts";
import { makeFolder, writeFile } from "../../system/files/files.ts";
import type { Host } from "../../system/host.ts";
import type { Source } from "../../worktrees/source.ts";
import { filesIn } from "../proof/trees.ts";

// The reviewer reads a copy of the code, and not a worktree, which would lead it to the repository's refs and hooks.

/** The copy is one folder down, since programs load settings and modules from the folder that they start in. */
export const CODE_FOLDER = "code";

/** What an agent program may take as instructions or settings. Some do so as soon as they read a file beside it. */
const STEERING = /(^|\/)(\.|((AGENTS?|CLAUDE|GEMINI|CONTEXT|SKILL)(\.[^/]*)?\.md|opencode\.jsonc?)$)/i;

export interface CodeCopy {
  /** Where the reviewer starts. */
  folder: string;
  /** The files in `folder` that were edited, added or deleted since it was made. */
  changedFiles(): Promise<string[]>;
}

/** Writes the files of `commit` below `scratch`. No filter or hook runs, and a link becomes a plain file. */
export async function copyCode(host: Host, source: Source, commit: string, scratch: string): Promise<CodeCopy> {
  const [folder, gitFolder] = [join(scratch, "work"), join(scratch, "git")];
  makeFolder(join(folder, CODE_FOLDER));
  const settings = join(scratch, "gitconfig");
  writeFile(settings, "[core]\nlongpaths = true\n", { durable: false });
  const inherited = Object.entries(host.env).filter(([name]) => !/^GIT_(?!EXEC_PATH)/.test(name));
  const env = { ...Object.fromEntries(inherited), GIT_CONFIG_GLOBAL: settings, GIT_CONFIG_NOSYSTEM: "1" };
  const format = `--object-format=${commit.length > 40 ? "sha256" : "sha1"}`;
  await new Git({ env }, scratch).runOrThrow(["init", "--quiet", "--bare", "--template=", format, gitFolder]);

  const place = { GIT_DIR: gitFolder, GIT_WORK_TREE: folder, GIT_OBJECT_DIRECTORY: join(source.commonDir, "objects") };
  const git = new Git({ env: { ...env, ...place } }, folder);
  const files = [...await filesIn(source.git, commit)]
    .filter(([path, version]) => !STEERING.test(path) && version!.mode !== "160000");
  const input = files.map(([path, version]) => `100644 ${version!.id}\t${CODE_FOLDER}/${path}\0`).join("");
  await git.runOrThrow(["update-index", "-z", "--index-info"], { input });
  await git.runOrThrow(["checkout-index", "--all", "--force", "--index"]);
  const differing = async () => zeroSeparated(await git.runOrThrow(["ls-files", "-z", "--modified", "--others"]));
  // Where names ignore case, one of two files that differ only in case is modified from the start.
  const before = new Set(await differing());
  return { folder, changedFiles: async () => (await differing()).filter((path) => !before.has(path)) };
}
