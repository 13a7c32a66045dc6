import type { ProgramOutput } from "../system/processes/programs.ts";
import { Git, type GitOptions } from "./git.ts";

/**
 * Runs Git in a Git directory, for a checkout whose files may be missing. It passes `--git-dir`, since under
 * `safe.bareRepository=explicit` Git would not discover the directory.
 */
export class GitInOwnFolder extends Git {
  override runForStatus(args: string[], options?: GitOptions): Promise<ProgramOutput> {
    return super.runForStatus([`--git-dir=${this.folder}`, `--work-tree=${this.folder}`, ...args], options);
  }
}
