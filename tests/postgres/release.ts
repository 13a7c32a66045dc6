import { pinnedReleases } from "../release/support/pinned.ts";
import { assertEveryKind } from "../release/support/record-kinds.ts";
import { sqliteRows } from "../release/support/rows.ts";
import { assertOpensWhole, unpackProject } from "../release/support/stored-project.ts";
import { serverTest } from "./support/hosts.ts";

/** Loads the dump, and returns its rows by table. */
async function loadDump({ database }, dump) {
  // The lines that start with a backslash are commands of psql.
  await database.query(dump.replace(/^\\(un)?restrict .*/gm, ""));
  const rows = {};
  const tables = await database.query("SELECT schemaname, tablename FROM pg_tables WHERE schemaname LIKE 'dev_nexus%'");
  for (const { schemaname, tablename } of tables) {
    rows[tablename] = await database.query(`SELECT * FROM ${schemaname}.${tablename}`);
  }
  return rows;
}

for (const release of pinnedReleases()) {
  serverTest(`${release.version}: its PostgreSQL dump holds every kind of record, and opens whole`, async (box) => {
    unpackProject(box, release);
    release.unpack(box, "store/postgres-notes.tar.gz");
    // The table `store` holds the format's version and no record.
    const { store: _, ...rows } = await loadDump(box, release.readLocalized(box, "store/postgres.sql"));
    assertEveryKind(release.manifest, rows);
    await assertOpensWhole(box, release, rows);
  });

  serverTest(`${release.version}: its backup restores whole into PostgreSQL`, async (box) => {
    unpackProject(box, release);
    const backup = release.copyStore(box, "store/backup.db", "backup.db");
    const rows = sqliteRows(backup);
    await box.ok("store", "migrate", "--to", "postgres", "--from", backup);
    await assertOpensWhole(box, release, rows, ({ command }) => command);
  });
}
