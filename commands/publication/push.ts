import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { pushWork } from "../../lib/publication/push.ts";
import { findSubject } from "../../lib/worktrees/subject.ts";
import { subjectFields, warnOf } from "../coordination/shared.ts";
import { runAlone } from "../terminal.ts";
import { allowSecrets, pushLine } from "./shared.ts";

/**
 * It takes no tags along, and a branch that was rewritten after its push is blocked. If the item has no worktree, the
 * source checkout's branch is sent only if its name holds the item's id, or if `--worktree` names it.
 *
 * With several hosts, a push that was overtaken merges in what the others pushed, runs the checks and tries again.
 */
const command = defineProjectCommand({
  name: "publication push",
  summary: "Push as the publication policy says, never by force",
  details: "Under review_handoff it pushes the work's branch, under direct_integration the target branch, and under\n" +
    "local_only or without publication.push nothing. A wrong remote or actor, or a secret, blocks it, with exit code 3.",
  example: "--work-item local-1",
  writes: true,
  interruptible: true,
  runsProjectCommands: true,
  input: { ...subjectFields, allowSecrets },
  run: async (workspace, input) =>
    warnOf(workspace.host, await pushWork(workspace, await findSubject(workspace, input), input)),
  failed: ({ decision }) => decision.type === "blocked",
  render: pushLine,
});

export default command;
if (import.meta.main) await runAlone(command);
