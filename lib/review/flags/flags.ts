import { posix } from "node:path";
import { type ChangedFile, pathsOf } from "../../git/diffs.ts";
import type { FileRoles } from "../../project/plugins/builtin/file-roles.ts";
import type { ProofRecord } from "../../store/work/proofs.ts";

export type FlagKind =
  | "old_tests_fail"
  | "tests_removed"
  | "protected_path"
  | "dependencies"
  | "large"
  | "flaky"
  | "reviewer";

/** Points the reviewer at a risk. It never stops a merge, since honest changes raise flags too. */
export interface Flag {
  kind: FlagKind;
  files: string[];
  /** Of `reviewer`: its objections, or why it gave no usable answer. */
  reasons?: string[];
}

const LARGE_LINES = 500;

export interface FlagFacts {
  files: ChangedFile[];
  roles: FileRoles;
  proof: ProofRecord | undefined;
  /** The files of the landings whose checks were flaky. */
  flakyFiles: string[];
}

export function flagsOf({ files, roles, proof, flakyFiles }: FlagFacts): Flag[] {
  const sizeOf = ({ insertions, deletions }: ChangedFile) => insertions + deletions;
  const counted = files.filter((file) => !roles.isLockFile(file.path) && sizeOf(file) > 0);
  const isLarge = counted.reduce((sum, file) => sum + sizeOf(file), 0) > LARGE_LINES;
  const removed = removedTests(files, roles).filter((path) => !proof?.movedTests.includes(path));
  const flags: Flag[] = [
    { kind: "old_tests_fail", files: proof?.oldTestsFail ?? [] },
    { kind: "tests_removed", files: [...new Set([...removed, ...proof?.testsTurnedOff ?? []])] },
    { kind: "protected_path", files: pathsOf(files).filter(roles.isProtected) },
    { kind: "dependencies", files: pathsOf(files).filter(roles.isLockFile) },
    { kind: "large", files: isLarge ? counted.sort((a, b) => sizeOf(b) - sizeOf(a)).map(({ path }) => path) : [] },
    { kind: "flaky", files: [...new Set(flakyFiles)] },
  ];
  return flags.filter(({ files }) => files.length > 0);
}

function removedTests(files: ChangedFile[], { isTest }: FileRoles): string[] {
  // Git misses the move of a short file whose imports changed with it.
  const hasMoved = ({ path, deletions }: ChangedFile) =>
    files.some((other) =>
      other.status === "added" && isTest(other.path) && other.insertions >= deletions &&
      posix.basename(other.path) === posix.basename(path)
    );
  return files.flatMap((file) => {
    const { status, path, oldPath } = file;
    if (status === "deleted") return isTest(path) && !hasMoved(file) ? path : [];
    if (oldPath === null || !isTest(oldPath)) return [];
    // No runner looks for a file such as `a.test.js.bak`.
    return isTest(path) && !path.startsWith(`${oldPath}.`) ? [] : oldPath;
  });
}
