import { dirname, join } from "node:path";
import { diskFull } from "../../system/errors.ts";
import { draftBeside, exists, isDraft, namesIn, removeIfPresent, statOrNull } from "../../system/files/files.ts";
import { isFileLocked, withFileLock } from "../../system/files/lock.ts";
import { rename } from "../../system/files/rename.ts";
import { MIGRATIONS } from "../migrations.ts";
import { openSqlite } from "../sqlite/driver.ts";
import type { Store } from "../store.ts";
import { copyRecords, type RowCounts } from "./copy.ts";

/**
 * Copies the records to a draft SQLite file, and renames it to `path`. `makeRoom` is called just before the rename.
 * `version` is the format of `source`, if that is not the current one.
 */
export async function copyToFile(
  source: Store,
  path: string,
  { makeRoom, version }: { makeRoom?(): Promise<void>; version?: number } = {},
): Promise<RowCounts> {
  deleteAbandonedCopies(dirname(path));
  const folder = draftBeside(path);
  try {
    return await withFileLock(join(folder, COPY_LOCK), async () => {
      // The folder may be inside a checkout, so Git must ignore it.
      Deno.writeTextFileSync(join(folder, ".gitignore"), "*\n");
      const draft = join(folder, "state.db");
      const file = await openSqlite(draft, { migrations: MIGRATIONS.slice(0, version) });
      const rows = await file.transaction((file) => copyRecords(source, file)).finally(file.close);
      // On closing, SQLite moves the records from its log into the file, and does not report that it could not.
      if (statOrNull(`${draft}-wal`)?.size) throw diskFull(`${path} could not be written.`);
      await makeRoom?.();
      rename(draft, path);
      return rows;
    });
  } finally {
    removeIfPresent(folder, { recursive: true });
  }
}

/** The process that writes a copy holds this lock, in the copy's draft folder. */
const COPY_LOCK = "state.db.copying";

/** Deletes the drafts of copies whose process was killed. */
function deleteAbandonedCopies(parent: string): void {
  for (const folder of namesIn(parent).filter(isDraft).map((name) => join(parent, name))) {
    const isBegun = [".gitignore", "state.db", "state.db.new"].some((name) => exists(join(folder, name)));
    const isCopy = namesIn(folder).every((name) => name === ".gitignore" || name.startsWith("state.db"));
    if (isBegun && isCopy && !isFileLocked(join(folder, COPY_LOCK))) removeIfPresent(folder, { recursive: true });
  }
}
