import { join, resolve } from "node:path";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { backUpStore } from "../../lib/setup/store-transfer.ts";
import { timestamp } from "../../lib/system/host.ts";
import { nonBlank } from "../../lib/system/text/schema.ts";
import { runAlone } from "../terminal.ts";
import { transferLines } from "./shared.ts";

const command = defineProjectCommand({
  name: "store backup",
  summary: "Write a consistent copy of the project's records to a SQLite file, while work goes on",
  details: "Restore it with: dev-nexus store migrate --to sqlite|postgres --from FILE",
  example: "--output ~/backups/shop.db",
  writes: false,
  input: {
    output: field(nonBlank.optional(), "The new file (default: in backups, beside state.db)", { value: "FILE" }),
  },
  run(workspace, { output }) {
    const { host, stateFolder } = workspace;
    const usual = join(stateFolder, "backups", `${timestamp(host).replace(/[-:.]/g, "")}.db`);
    return backUpStore(workspace, resolve(host.cwd, output ?? usual));
  },
  render: (backup, style) => transferLines("Copied", backup, style),
});

export default command;
if (import.meta.main) await runAlone(command);
