import { resolve } from "node:path";
import { exists, fileStamp } from "../../system/files/files.ts";
import { type Host, timestamp } from "../../system/host.ts";
import { collection, singleton } from "../collection.ts";
import type { Store } from "../store.ts";

/** Where DevNexus 0.1 would have left this project's state. Paths are from `root`. */
export interface LegacyFiles {
  root: string;
  itemFiles: { path: string; componentId: string }[];
  runLedger: string;
  cycleLedger: string;
}

/** An item file's stamp and digest at its last import. */
export interface ImportMark {
  stamp: string | null;
  digest: string;
}

/** By the file's path from the project root. */
export const importMarks = collection<ImportMark>("imported:");

/** Set once the ledgers have been imported or first written. From then on they are only views of the store. */
export const ledgersAreViews = singleton<true>("ledgers-are-views");

export function hasLegacyFiles({ root, itemFiles, runLedger, cycleLedger }: LegacyFiles): boolean {
  return [...itemFiles.map(({ path }) => path), runLedger, cycleLedger].some((path) => exists(resolve(root, path)));
}

/** Imports what has not been imported, and warns of item files that changed since. Costs little when there are none. */
export async function catchUpWithLegacyFiles(host: Host, store: Store, files: LegacyFiles): Promise<void> {
  let isBehind = !await ledgersAreViews.get(store) && hasLegacyFiles({ ...files, itemFiles: [] });
  for (const { path } of files.itemFiles) {
    const stamp = fileStamp(resolve(files.root, path));
    isBehind ||= stamp !== null && stamp !== (await importMarks.get(store, path))?.stamp;
  }
  if (!isBehind) return;
  const { importLegacyFiles } = await import("./import.ts");
  for (const notice of await importLegacyFiles(store, files, timestamp(host))) host.warn(notice);
}
