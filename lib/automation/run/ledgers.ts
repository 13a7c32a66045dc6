import { join } from "node:path";
import type { Workspace } from "../../project/workspace.ts";
import { ledgersAreViews } from "../../store/legacy/files.ts";
import { ledgerRecords } from "../../store/runs/runs.ts";
import { messageOf } from "../../system/errors.ts";
import { exists, writeFile } from "../../system/files/files.ts";
import { withFileLock } from "../../system/files/lock.ts";
import { timestamp } from "../../system/host.ts";

/** Rewrites a ledger file as a view of the newest records. They are safe in the store, so failing is only a warning. */
export async function refreshLedger(workspace: Workspace, name: "runs" | "cycles"): Promise<void> {
  const { host, project: { paths, automation }, store, stateFolder } = workspace;
  const path = name === "runs" ? paths.runLedger : paths.cycleLedger;
  try {
    // Without this flag, the file would be imported as a ledger of DevNexus 0.1.
    if (!await ledgersAreViews.get(store)) await ledgersAreViews.put(store, true);
    // Reading under the lock means that the last one to write has the newest records.
    await withFileLock(join(stateFolder, "ledgers.lock"), async () => {
      if (!mayReplace(path, name)) throw new Error(`it holds something other than ${name}, and is left as it is.`);
      const records = await ledgerRecords(store, name, automation.ledger.retention);
      const list = records.map((record) => `\n    ${record}`).join(",");
      const text = `{\n  "version": 1,\n  "${name}": [${list}\n  ],\n  "updatedAt": "${timestamp(host)}"\n}\n`;
      writeFile(path, text, { durable: false });
    });
  } catch (error) {
    host.warn(`${path} could not be brought up to date: ${messageOf(error)}`);
  }
}

/** Whether the file is empty, a ledger or already imported. A wrong path in the config must not destroy a file. */
function mayReplace(path: string, name: string): boolean {
  if (!exists(path) || exists(`${path}.original`)) return true;
  using file = Deno.openSync(path);
  const bytes = new Uint8Array(512);
  const start = new TextDecoder().decode(bytes.subarray(0, file.readSync(bytes) ?? 0)).replaceAll("\0", "").trim();
  return start === "" || (start.startsWith("{") && new RegExp(`"${name}"\\s*:\\s*\\[`).test(start));
}
