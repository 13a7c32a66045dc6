import type { TrackingOf } from "../../project/schemas/tracking.ts";
import { isClosed, type ItemStatus } from "../../store/records.ts";
import { NexusError } from "../../system/errors.ts";
import { hasBoard } from "../capabilities.ts";
import { route, type ServiceClient } from "../service/client.ts";
import { isRefusal } from "../service/replies.ts";
import { isFinal, type JiraIssue, statusOf, type WorkflowStatus } from "./issues.ts";

interface Transition {
  id: string;
  name: string;
  to: WorkflowStatus;
}

/** Whether `place` is close enough to `wanted`, with a status label, in a workflow that has no exact status. */
function isNear(place: WorkflowStatus, wanted: ItemStatus): boolean {
  if (isClosed(wanted)) return isFinal(place);
  return wanted === "blocked" ? !isFinal(place) : statusOf(place) === (wanted === "ready" ? "todo" : wanted);
}

/** Moves an issue through its workflow: always if that is the board, else only where a label cannot say `wanted`. */
export async function moveThroughWorkflow(
  client: ServiceClient,
  tracking: TrackingOf<"jira">,
  { key, fields: { status: current } }: JiraIssue,
  wanted: ItemStatus,
  mayRetry = true,
): Promise<void> {
  const labelSuffices = statusOf(current, wanted === "todo" ? undefined : wanted) === wanted;
  if (labelSuffices && !hasBoard(tracking)) return;
  const chosenId = hasBoard(tracking) ? tracking.board!.statusOptions?.[wanted] : undefined;
  if (!chosenId && statusOf(current) === wanted) return;

  const path = route`/issue/${key}/transitions`;
  const { transitions } = await client.get<{ transitions: Transition[] }>(path);
  const staysNear = labelSuffices && isNear(current, wanted);
  const transition = chosenId
    ? transitions.find(({ id }) => id === chosenId)
    : transitions.find(({ to }) => statusOf(to) === wanted) ??
      (staysNear ? undefined : transitions.find(({ to }) => isNear(to, wanted)));
  if (transition ? transition.to.name === current.name : staysNear) return;
  if (!transition) {
    const offered = transitions.map(({ id, to }) => `${id} (to ${to.name})`).join(", ");
    throw new NexusError(
      "no_transition",
      `${key} is in ${current.name}, from where ${client.name} offers no transition ${chosenId ?? `to ${wanted}`}.`,
      offered
        ? `It offers ${offered}. Move the issue in Jira, or name a transition in workTracking.board.statusOptions.`
        : "It offers none at all, so the account probably lacks the permission Transition issues.",
    );
  }
  try {
    await client.write("POST", path, { transition: { id: transition.id } });
  } catch (error) {
    // Someone else has moved it at the same moment.
    if (!mayRetry || !isRefusal(error, 409)) throw error;
    await moveThroughWorkflow(
      client,
      tracking,
      await client.get(route`/issue/${key}`, { fields: "status" }),
      wanted,
      false,
    );
  }
}
