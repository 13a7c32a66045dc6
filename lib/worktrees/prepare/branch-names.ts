import { NexusError } from "../../system/errors.ts";
import { nameFault } from "../../system/files/names.ts";
import type { Platform } from "../../system/platform.ts";
import { quoted } from "../../system/text/text.ts";
import type { Branches } from "../target.ts";

// Git's rules for the names of branches. A name is a path, so there cannot be both a branch `a` and a branch `a/b`.

/** What `git check-ref-format` refuses in one part of a name. */
const BAD_PART = /^$|^\.|\.lock$|\.\.|@\{|[\p{Cc} ~^:?*[\\]/u;

/** A prefix may be written with or without its last slash. */
export function prefixParts(prefix: string): string[] {
  return prefix.replace(/\/$/, "").split("/");
}

export function prefixFault(prefix: string, platform: Platform): NexusError | undefined {
  if (!prefixParts(prefix).some((part) => BAD_PART.test(part) || nameFault(part, platform))) return;
  return new NexusError(
    "invalid_config",
    `automation.setup.branchPrefix is ${quoted(prefix)}, which cannot start the name of a branch.`,
    "Use letters, digits, - and /, as in agents or team/agents.",
  );
}

/** The local and remote names. Case is ignored, as some file systems ignore it. */
function foldedNames(branches: Branches): string[] {
  return [...branches.keys()].map((ref) => ref.replace(/^refs\/(heads|remotes\/[^/]+)\//, "").toLowerCase());
}

/** Whether no branch has this name, or a name below it. */
export function isBranchFree(branches: Branches, name: string): boolean {
  const wanted = `${name.toLowerCase()}/`;
  return !foldedNames(branches).some((each) => `${each}/`.startsWith(wanted));
}

/** `name`, with a dash for each slash that follows the name of a branch: `a/b/c` becomes `a-b/c` if `a` exists. */
export function avoidingBranches(branches: Branches, name: string): string {
  const taken = new Set(foldedNames(branches));
  return name.split("/").reduce((start, part) => `${start}${taken.has(start.toLowerCase()) ? "-" : "/"}${part}`);
}

/** The error to give if another local branch keeps Git from making the branch `name`. */
export function branchInTheWay(branches: Branches, name: string): NexusError | undefined {
  const wanted = `refs/heads/${name}`;
  const ref = [...branches.keys()].find((ref) => wanted.startsWith(`${ref}/`) || ref.startsWith(`${wanted}/`));
  if (!ref) return;
  const other = ref.slice("refs/heads/".length);
  return new NexusError(
    "branch_taken",
    `Git cannot make the branch ${name} while there is a branch ${other}.`,
    `Rename that one (git branch --move ${other} NEW), or name another with --branch or publication.targetBranch.`,
  );
}
