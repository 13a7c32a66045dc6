import { restoreCheckout } from "../../lib/automation/evidence/checkout/restore.ts";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { shortName } from "../../lib/store/items/fields.ts";
import { runAlone } from "../terminal.ts";

/**
 * If you have committed since the run, it adds a commit that reverts the agent's. A file that you have edited since
 * stays as it is.
 *
 * To get a single file back, find the save with `git for-each-ref --sort=-creatordate refs/dev-nexus/checkouts`, and
 * run `git restore --source=REF -- FILE`. Saves stay on this machine unless you push with `--mirror`.
 *
 * Git commands that run without the run's `GIT_TRACE2_EVENT` cannot be told from yours. If a run reports success but
 * has nothing to show for it, edits in your checkout are listed as a suspicion.
 */
const command = defineProjectCommand({
  name: "automation restore-checkout",
  summary: "Put back what an agent changed in your own checkout",
  details: "Your own work since then stays, and what is undone is saved first. It is refused inside a run.",
  example: "12-1",
  writes: true,
  destructive: true,
  input: { id: field(shortName, "The change, as `status` names it", { positional: "ID" }) },
  run: (workspace, { id }) => restoreCheckout(workspace, id),
  render: ({ folder, savedAs, keptFiles, earlierFiles }, style) => [
    `${style.green("Restored")} ${folder}. What was there, with the agent's commits, is saved as ${savedAs}.`,
    keptFiles.length > 0 && [
      "These files were edited after the run, so they stay. To see each as it was before the run:",
      keptFiles.map((path) => `  git show ${earlierFiles.slice(0, 10)}:${path}`),
    ],
  ],
});

export default command;
if (import.meta.main) await runAlone(command);
