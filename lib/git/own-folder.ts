import type { ProgramOutput } from "../system/processes/programs.ts";
import { Git, type GitOptions } from "./git.ts";

/**
 * Git, run in one of its own folders, for a checkout whose files may not be there. The folder is named outright,
 * since under `safe.bareRepository=explicit` Git would not look for it.
 */
export class GitInOwnFolder extends Git {
  override runForStatus(args: string[], options?: GitOptions): Promise<ProgramOutput> {
    return super.runForStatus([`--git-dir=${this.folder}`, `--work-tree=${this.folder}`, ...args], options);
  }
}
