import { join } from "node:path";
import { TRACE_FILE } from "../../git/trace.ts";
import type { Project } from "../../project/project.ts";
import { nameFault } from "../../system/files/names.ts";
import { confine } from "../../system/files/paths.ts";
import { nonBlank } from "../../system/text/schema.ts";

/** A run id becomes a folder name, so it must be valid on every system. */
export const runIdSchema = nonBlank.max(120)
  .regex(/^[\p{L}\p{N}_][\p{L}\p{N}_.@+-]*$/u, "must be letters, digits and _ . @ + -, starting with a letter or digit")
  .refine((id) => !nameFault(id, "windows"), "must not end in a dot, nor be a name that Windows reserves, such as nul");

/** Makes an id that sorts by time. A random suffix keeps ids from the same second apart. */
export function newId(prefix: string, now: string): string {
  return `${prefix}-${now.slice(0, 19).replace(/[-:]/g, "").replace("T", "-")}-${crypto.randomUUID().slice(0, 6)}`;
}

export interface RunFiles {
  folder: string;
  contextFile: string;
  shortContextFile: string;
  resultFile: string;
  adoptionFile: string;
  gitTraceFile: string;
  editsFile: string;
}

export function runFilesOf({ root, paths }: Project, runId: string): RunFiles {
  const folder = confine(root, join(paths.launches, runId), `The folder of the run ${runId}`);
  const [contextFile, shortContextFile, resultFile, adoptionFile] = ["context", "short-context", "result", "adoption"]
    .map((name) => join(folder, `${name}.json`));
  const traces = { gitTraceFile: join(folder, TRACE_FILE), editsFile: join(folder, "agent-edits") };
  return { folder, contextFile, shortContextFile, resultFile, adoptionFile, ...traces };
}
