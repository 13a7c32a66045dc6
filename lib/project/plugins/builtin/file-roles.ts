import { globMatcher } from "../../../system/files/globs.ts";
import type { VerificationPolicy } from "../../schemas/automation.ts";
import { BUILTIN_PLUGINS } from "./all.ts";
import { COMMON_TESTING } from "./common.ts";
import type { Testing } from "./plugin.ts";

/** What all languages have in common, and what each plugin adds. */
export function testingData<Key extends keyof Testing>(key: Key): NonNullable<Testing[Key]> {
  const all = [COMMON_TESTING, ...BUILTIN_PLUGINS.map(({ testing }) => testing)];
  return all.flatMap((each): unknown[] => each[key] ?? []) as NonNullable<Testing[Key]>;
}

/** Each takes a path from the top of the repository. */
export interface FileRoles {
  isTest(path: string): boolean;
  /** Whether it decides how tests are run. Of a manifest or Makefile, only the test settings do. */
  isRunner(path: string): boolean;
  isProtected(path: string): boolean;
  isLockFile(path: string): boolean;
  /** Whether it is program code that is neither a test nor a tool. */
  isProgram(path: string): boolean;
}

/** The script that a command starts, by itself or through an interpreter. */
const STARTED_SCRIPT = /(?:^|[;&|(])\s*(?:(?:(?:ba|z|da)?sh|node|python[\d.]*|ruby|perl)\s+)?["']?([\w./-]+)/g;

/** `subfolder` leads from the top of the repository to the component. A pattern may start at either place. */
export function fileRolesOf(verification: VerificationPolicy, subfolder = ""): FileRoles {
  const prefix = subfolder && `${subfolder.replaceAll("\\", "/")}/`;
  const matcher = (globs: string[]) => {
    const includes = globMatcher(globs.filter((glob) => !glob.startsWith("!")));
    const excludes = globMatcher(globs.filter((glob) => glob.startsWith("!")).map((glob) => glob.slice(1)));
    return (path: string) => {
      const names = prefix && path.startsWith(prefix) ? [path, path.slice(prefix.length)] : [path];
      return names.some(includes) && !names.some(excludes);
    };
  };
  const scripts = [...verification.focusedCommands, ...verification.fullCommands]
    .flatMap((command) => [...command.matchAll(STARTED_SCRIPT)].map(([, file]) => prefix + file.replace(/^\.\//, "")));
  const isTest = matcher(verification.testPaths ?? testingData("testPaths"));
  const isListedRunner = matcher(verification.checkPaths ?? testingData("checkPaths"));
  const isRunner = (path: string) => isListedRunner(path) || scripts.includes(path);
  const [isCode, isTool] = [matcher(testingData("codePaths")), matcher(testingData("toolPaths"))];
  return {
    isTest,
    isRunner,
    isProtected: matcher(verification.protectedPaths ?? testingData("protectedPaths")),
    isLockFile: matcher(testingData("lockFiles")),
    isProgram: (path) => isCode(path) && !isTest(path) && !isRunner(path) && !isTool(path),
  };
}
