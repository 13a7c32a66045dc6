import { join } from "node:path";
import { zeroSeparated } from "../../git/files.ts";
import type { CodeCopy } from "../../review/opinion/code-copy.ts";
import { entryAt } from "../../system/files/trees.ts";
import { someOf } from "../../system/text/text.ts";
import type { Source } from "../../worktrees/source.ts";
import { CHANGING_VERBS } from "../evidence/checkout/commands.ts";
import { readTrace } from "../evidence/checkout/read-trace.ts";

interface Watched {
  copy: CodeCopy;
  source: Source;
  /** Where the reviewer's own Git commands are recorded. */
  traceFile: string;
  /** Its program keeps it from writing. An edit in the user's checkout is then the user's. */
  isConfined: boolean;
}

/** Call it before the launch. The returned function says what the reviewer has changed, or null if nothing. */
export async function watchWrites(watched: Watched): Promise<() => Promise<string | null>> {
  const { copy, source, traceFile, isConfined } = watched;
  const read = async () => ({
    refs: await source.git.linesOrThrow(["for-each-ref", "--format=%(refname:short) %(objectname) %(HEAD)"]),
    files: isConfined ? [] : await uncommittedFiles(source),
  });
  const before = await read();
  return async () => {
    const inCopy = await copy.changedFiles();
    if (inCopy.length > 0) return `It changed ${someOf(inCopy)} in its copy of the code`;
    const after = await read();
    const differing = (key: keyof typeof before) => [...new Set(before[key]).symmetricDifference(new Set(after[key]))];
    const [refs, files] = [differing("refs"), differing("files")];
    const names = (lines: string[], end: string) => someOf([...new Set(lines.map((line) => line.split(end)[0]))]);
    // Other runs and the user move branches too, so that counts only together with a command of its own.
    const command = refs.length > 0 && (await readTrace(traceFile, CHANGING_VERBS)).find(({ code }) => code === 0);
    if (command) return `It ran git ${command.verb} in ${command.folder}, and ${names(refs, " ")} moved`;
    return files.length > 0 ? `While it ran, ${names(files, "\0")} changed in ${source.top}` : null;
  };
}

/** Each is a path, a zero byte and a stamp. DevNexus's own files change all the time, and are left out. */
async function uncommittedFiles({ git, top }: Source): Promise<string[]> {
  if (!top) return [];
  const status = await git.runOrThrow(["status", "--porcelain", "-z", "--no-renames", "--untracked-files=all"]);
  return zeroSeparated(status).map((line) => line.slice(3)).filter((path) => !/(^|\/)\.dev-nexus\/|\/$/.test(path))
    .map((path) => {
      const entry = entryAt(join(top, path));
      return `${path}\0${entry?.size} ${entry?.mtime?.getTime()}`;
    });
}
