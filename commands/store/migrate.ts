import { resolve } from "node:path";
import { defineCommand } from "../../lib/command/declaration.ts";
import { field, projectLocation } from "../../lib/command/fields.ts";
import { findProject } from "../../lib/project/discovery.ts";
import { migrateStore } from "../../lib/setup/store-transfer.ts";
import { choice, nonBlank } from "../../lib/system/text/schema.ts";
import { runAlone } from "../terminal.ts";
import { transferLines } from "./shared.ts";

/**
 * The URL is `postgres://USER:PASSWORD@HOST:PORT/DATABASE?OPTIONS`, with special characters percent-encoded. It names
 * one server. The options are libpq's `sslmode`, `sslrootcert`, `sslcert`, `sslkey`, `channel_binding`,
 * `connect_timeout`, `host`, `port`, `user`, `password`, `dbname`, `application_name` and `options`. Only
 * `sslmode=verify-full` checks who the server is.
 *
 * What the URL leaves out comes from `PGPASSWORD`, `PGSSLMODE` and the like, except the host. `~/.pgpass` is not read.
 * PgBouncer rejects most of `options`.
 *
 * A move holds up other writers until it ends. The `state.db` that it leaves behind also serves as a backup for
 * `--from`. After `--to sqlite`, that checkout ignores the host's URL.
 */
const command = defineCommand({
  name: "store migrate",
  summary: "Move the project's records between SQLite and PostgreSQL, or restore a backup",
  details: "The database is the one that DEV_NEXUS_DATABASE_URL or the home's databaseUrl names. " +
    "Counts and contents are checked. The source is kept, and takes no more writes.",
  example: "--to postgres",
  writes: true,
  input: {
    ...projectLocation,
    to: field(choice(["postgres", "sqlite"]), "Where the records go"),
    from: field(nonBlank.optional(), "Take them from this backup", { value: "FILE" }),
  },
  async run({ to, from, ...location }, { host }) {
    const project = await findProject(host, location);
    return await migrateStore(host, project, {
      to,
      from: from && resolve(host.cwd, from),
      homePath: location.homePath,
    });
  },
  render: (migration, style) => [
    transferLines("Moved", migration, style),
    "The source is kept.",
    migration.setAside && `The SQLite file that was here is now ${migration.setAside}`,
    migration.note && `Commit ${migration.note} (with git add --force), so that no clone starts a store of its own.`,
    style.next("status"),
  ],
});

export default command;
if (import.meta.main) await runAlone(command);
