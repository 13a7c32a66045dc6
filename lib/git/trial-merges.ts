import { delimiter, resolve } from "node:path";
import { NexusError } from "../system/errors.ts";
import { removeIfPresent } from "../system/files/files.ts";
import type { Host } from "../system/host.ts";
import { Git } from "./git.ts";
import { OWN_IDENTITY } from "./own-identity.ts";

export interface TrialMerge {
  tree: string;
  clean: boolean;
  conflictFiles: string[];
}

/** Calls `work` with a Git that writes its objects to a temporary folder, so the repository does not change. */
export async function withScratchObjects<T>(host: Host, real: Git, work: (git: Git) => Promise<T>): Promise<T> {
  const objects = resolve(real.folder, await real.runOrThrow(["rev-parse", "--git-path", "objects"]));
  const scratch = Deno.makeTempDirSync({ prefix: "dev-nexus-merge-" });
  const env = {
    GIT_OBJECT_DIRECTORY: scratch,
    GIT_ALTERNATE_OBJECT_DIRECTORIES: objects.includes(delimiter) ? JSON.stringify(objects) : objects,
    ...OWN_IDENTITY,
  };
  // Git names files from the folder that it runs in.
  const top = await real.runOrNull(["rev-parse", "--show-toplevel"]) ?? real.folder;
  const git = new class extends Git {
    override runForStatus(...[args, options]: Parameters<Git["runForStatus"]>): ReturnType<Git["runForStatus"]> {
      return super.runForStatus(args, { ...options, env: { ...options?.env, ...env } });
    }
  }(host, top);
  try {
    return await work(git);
  } finally {
    removeIfPresent(scratch, { recursive: true });
  }
}

/** Merges each pair of commits, which must share history, in one process. */
export async function trialMerges(git: Git, pairs: [string, string][]): Promise<TrialMerge[]> {
  if (pairs.length === 0) return [];
  const args = ["merge-tree", "--write-tree", "--stdin", "--name-only", "--no-messages"];
  const { code, stdout, stderr } = await git.runForStatus(args, {
    input: pairs.map((pair) => `${pair.join(" ")}\n`).join(""),
  });
  if (code !== 0) {
    const hint = "Trial merges need Git 2.39 or later, and the full history of the branches.";
    throw new NexusError("git_failed", `git merge-tree failed in ${git.folder}: ${stderr.trim().split("\n")[0]}`, hint);
  }
  return stdout.split("\0\0").slice(0, pairs.length).map((merge) => {
    const [status, tree, ...conflictFiles] = merge.split("\0");
    return { tree, clean: status === "1", conflictFiles };
  });
}
