import { resolve } from "node:path";
import * as z from "zod";
import { exists, fileStamp, readBytes, readText, writeFile } from "../../system/files/files.ts";
import { LIMITS } from "../../system/limits.ts";
import { readJson } from "../../system/text/json.ts";
import { check, choice, listOf, nonBlank, valueOrThrow } from "../../system/text/schema.ts";
import { plural, sha256 } from "../../system/text/text.ts";
import { parseItemFile } from "../items/file.ts";
import { importItems } from "../items/import.ts";
import { hasItems } from "../items/items.ts";
import { type Cycle, CYCLE_STATUSES, newRun, RUN_OUTCOMES } from "../records.ts";
import { appendCycles } from "../runs/cycles.ts";
import { insertRun } from "../runs/runs.ts";
import type { Store } from "../store.ts";
import { type ImportMark, importMarks, ledgersAreViews, type LegacyFiles } from "./files.ts";

const orNull = z.string().nullable().default(null);
const common = { id: nonBlank, projectId: z.string().default(""), startedAt: nonBlank, finishedAt: orNull };

const runLedger = z.object({
  runs: listOf(z.looseObject({ ...common, status: choice([...RUN_OUTCOMES, "started"]) })),
});

const cycleLedger = z.object({
  cycles: listOf(z.looseObject({
    ...common,
    status: choice(CYCLE_STATUSES),
    targetId: orNull,
    runId: orNull,
    objective: orNull,
    summary: orNull,
    eligibleWorkItemCount: z.number().nullable().default(null),
    workItems: listOf(z.looseObject({ id: nonBlank })),
    blockers: listOf(z.string()),
    notes: listOf(z.string()),
    nextCycleNotBefore: orNull,
    count: z.int().default(1),
  })),
});

/** Imports DevNexus 0.1's files in one transaction, and returns what the user should be told. */
export async function importLegacyFiles(store: Store, files: LegacyFiles, now: string): Promise<string[]> {
  const notices: string[] = [];
  const pending: { path: string; componentId: string; text: string; mark: ImportMark }[] = [];
  for (const { path, componentId } of files.itemFiles) {
    const file = resolve(files.root, path);
    if (!exists(file)) continue;
    const known = await importMarks.get(store, path);
    const stamp = fileStamp(file);
    if (known?.stamp === stamp) continue;
    const text = readText(file, LIMITS.importBytes);
    const mark = { stamp, digest: await sha256(text) };
    if (known?.digest === mark.digest) continue;
    if (!known && !await hasItems(store, componentId)) pending.push({ path, componentId, text, mark });
    // Another process may have just imported it.
    else if (known || !await importMarks.get(store, path)) {
      notices.push(
        `${file} has changed, and the store does not have those changes. ` +
          `Merge them with: dev-nexus work-item import ${JSON.stringify(file)} --component ${componentId}`,
      );
    }
  }
  if (pending.length === 0 && await ledgersAreViews.get(store)) return notices;

  await store.transaction(async (store) => {
    for (const { path, componentId, text, mark } of pending) {
      if (await importMarks.get(store, path)) continue;
      const file = await parseItemFile(text, resolve(files.root, path), { limited: false });
      const { report } = await importItems(store, componentId, file, now);
      await importMarks.put(store, path, mark);
      notices.push(
        `Imported ${plural(report.created, "work item")} from ${path}. The file is kept, but no longer used.`,
      );
    }
    if (!await ledgersAreViews.get(store)) await importLedgers(store, files);
  });
  return notices;
}

async function importLedgers(store: Store, files: LegacyFiles): Promise<void> {
  async function read<T>(path: string, schema: z.ZodType<T>): Promise<T> {
    const file = resolve(files.root, path);
    if (!exists(file)) return schema.parse({});
    const ledger = valueOrThrow(check(schema, await readJson(file, LIMITS.importBytes)), file, "invalid_import");
    // The file itself will be replaced by a view of the store.
    if (!exists(`${file}.original`)) writeFile(`${file}.original`, readBytes(file, LIMITS.importBytes));
    return ledger;
  }
  for (const run of (await read(files.runLedger, runLedger)).runs) {
    await insertRun(
      store,
      newRun(run.status === "started" ? { ...run, status: "skipped", reason: "interrupted" } : run),
    );
  }
  await appendCycles(store, (await read(files.cycleLedger, cycleLedger)).cycles as unknown as Cycle[]);
  await ledgersAreViews.put(store, true);
}

/** Notes that the store now has all that the item file at `path` holds. */
export async function markImported(store: Store, root: string, path: string, text: string): Promise<void> {
  await importMarks.put(store, path, {
    stamp: fileStamp(resolve(root, path)),
    digest: await sha256(text),
  });
}
