import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { answerCommand } from "../../lib/coordination/requests/answer-command.ts";
import { coordinationStatus } from "../../lib/coordination/status.ts";
import { isOpen } from "../../lib/store/work/coordination.ts";
import { formatDuration } from "../../lib/system/time.ts";
import { runAlone } from "../terminal.ts";
import { describeGit, reviewTable, subjectFields, warnOf } from "./shared.ts";

/**
 * The coordination and publication commands choose the checkout in this order: `--worktree`, the item's worktree, the
 * current folder, the component's source. They choose the component in this order: the one that you name, the
 * checkout's, the only local tracker that has the id, the primary.
 *
 * A handoff is stale after 24 hours. On a service, a record counts only if DevNexus's own account or someone with write
 * access wrote it.
 */
const command = defineProjectCommand({
  name: "coordination status",
  summary: "Show a checkout's Git state, with the handoffs and requests of an item or component",
  example: "--work-item local-1",
  writes: false,
  input: subjectFields,
  run: async (workspace, input) => ({ status: warnOf(workspace.host, await coordinationStatus(workspace, input)) }),
  render({ status: { component, workItem, git, handoffs, requests, awaitingReview, nextAction } }, style) {
    const open = requests.records.findLast(isOpen);
    return [
      style.facts({
        Component: component.id,
        Item: workItem && `${workItem.id}  ${style.status(workItem.status)}  ${workItem.title}`,
        Checkout: git.repositoryPath,
        Git: git.repositoryPath && describeGit(git),
      }),
      handoffs.records.length > 0 && [
        "",
        style.table(
          ["HANDOFF", "STATUS", "BRANCH", "AGE", "BY", "NOTE"],
          handoffs.records.map((each) => [
            each.workItemId,
            style.status(each.status),
            each.branch,
            formatDuration(each.ageMs) + (each.stale ? " (stale)" : ""),
            each.agentId ?? each.hostId,
            each.note ?? each.decisions.join("; "),
          ]),
        ),
      ],
      requests.records.length > 0 && [
        "",
        style.table(
          ["REQUEST", "ITEM", "FOR", "STATUS", "QUESTION"],
          requests.records.map(({ id, workItemId, intent, status, question, note, response }) => [
            id,
            workItemId ?? "-",
            intent,
            style.status(status),
            [question ?? note, response?.summary].filter(Boolean).join(" → "),
          ]),
        ),
      ],
      reviewTable(awaitingReview, style),
      "",
      nextAction,
      open && style.next(answerCommand(open)),
    ];
  },
});

export default command;
if (import.meta.main) await runAlone(command);
