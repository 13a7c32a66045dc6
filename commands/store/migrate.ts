import { resolve } from "node:path";
import { defineCommand } from "../../lib/command/declaration.ts";
import { field, projectLocation } from "../../lib/command/fields.ts";
import { findProject } from "../../lib/project/discovery.ts";
import { migrateStore } from "../../lib/setup/store-transfer.ts";
import { choice, nonBlank } from "../../lib/system/text/schema.ts";
import { runAlone } from "../terminal.ts";
import { transferLines } from "./shared.ts";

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
