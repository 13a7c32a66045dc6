import { NexusError } from "../system/errors.ts";
import type { Host } from "../system/host.ts";
import { feed } from "../system/processes/programs.ts";
import type { Git } from "./git.ts";

export interface GitObject {
  id: string;
  type: string;
  size: number;
  /** One of the paths that it has. A commit has none. */
  path: string;
}

/** A push sends the real objects, whatever `git replace` shows in their place. */
const REAL_OBJECTS = { GIT_NO_REPLACE_OBJECTS: "1" };
const BATCH_BYTES = 32 * 1024 * 1024;

/** The commits, trees and blobs that `tip` has and `bases` lack. */
export async function newObjects(git: Git, tip: string, bases: string[]): Promise<GitObject[]> {
  const range = [tip, ...bases.map((base) => `^${base}`)].join("\n");
  const listed = await git.runOrThrow(["rev-list", "--objects", "--stdin"], { input: `${range}\n`, env: REAL_OBJECTS });
  if (!listed) return [];
  const format = "--batch-check=%(objectname) %(objecttype) %(objectsize) %(rest)";
  return (await git.linesOrThrow(["cat-file", format], { input: `${listed}\n`, env: REAL_OBJECTS })).map((line) => {
    const [id, type, size, ...path] = line.split(" ");
    return { id, type, size: Number(size), path: path.join(" ") };
  });
}

/** The exact bytes of each object. They are read in batches, so that a long history does not fill the memory. */
export async function* readObjects<T extends Pick<GitObject, "id" | "size">>(
  host: Host,
  git: Git,
  objects: T[],
): AsyncGenerator<[T, Uint8Array]> {
  for (let next = 0; next < objects.length;) {
    const batch: T[] = [];
    for (let bytes = 0; next < objects.length && bytes < BATCH_BYTES; bytes += objects[next++].size) {
      batch.push(objects[next]);
    }
    const streams = { stdin: "piped", stdout: "piped", stderr: "piped" } as const;
    const options = { cwd: git.folder, env: { ...host.env, ...REAL_OBJECTS }, clearEnv: true, ...streams };
    const child = new Deno.Command("git", { args: ["cat-file", "--batch"], ...options }).spawn();
    const [{ stdout, stderr }] = await Promise.all([
      child.output(),
      feed(child, batch.map(({ id }) => `${id}\n`).join("")),
    ]);
    let at = 0;
    for (const object of batch) {
      const start = stdout.indexOf(10, at) + 1;
      const header = new TextDecoder().decode(stdout.subarray(at, start));
      at = start + object.size + 1;
      if (!header.endsWith(` ${object.size}\n`) || at > stdout.length) {
        const message = `git cat-file could not read ${object.id} in ${git.folder}: ${
          new TextDecoder().decode(stderr)
        }`;
        throw new NexusError("git_failed", message.trim(), "Fix what Git reports and try again.");
      }
      yield [object, stdout.subarray(start, at - 1)];
    }
  }
}
