import type { TrackingOf } from "../../project/schemas/tracking.ts";
import { isClosed, type ItemStatus } from "../../store/records.ts";
import { NexusError } from "../../system/errors.ts";
import { hasBoard } from "../capabilities.ts";
import { route, type ServiceClient } from "../service/client.ts";
import { isRefusal } from "../service/replies.ts";
import { isFinal, type JiraIssue, type Resolution, statusOf, type WorkflowStatus } from "./issues.ts";
import { clearChoice, meaningOf, outcomeOf, resolutionFor, resolutionsOf, type Transition } from "./transitions.ts";

export interface Move {
  transition: Transition;
  resolution?: Resolution;
}

/** Where an issue may be for each status, best first. A label then says what the place does not. */
const PLACES: Record<ItemStatus, ItemStatus[]> = {
  todo: ["todo"],
  ready: ["ready", "todo"],
  in_progress: ["in_progress"],
  blocked: ["blocked", "todo"],
  done: ["done"],
  wont_do: ["wont_do", "done"],
};

const transitionsPath = (key: string) => route`/issue/${key}/transitions`;
const listed = (transitions: Transition[]) => transitions.map(({ id, to }) => `${id} (to ${to.name})`).join(", ");

/** The statuses of a project, or those of one of its issue types. */
export async function workflowOf(
  client: ServiceClient,
  projectKey: string,
  typeId?: string,
): Promise<WorkflowStatus[]> {
  const types = await client.get<{ id: string; statuses: WorkflowStatus[] }[]>(route`/project/${projectKey}/statuses`);
  const all = types.find(({ id }) => id === typeId)?.statuses ?? types.flatMap(({ statuses }) => statuses);
  return [...new Map(all.map((status) => [status.id, status])).values()];
}

/** How an issue must move through its workflow: always if that is the board, else only where a label cannot say `wanted`. */
export async function planMove(
  client: ServiceClient,
  tracking: TrackingOf<"jira">,
  { key, fields: { status: current, resolution: resolved, issuetype } }: JiraIssue,
  wanted: ItemStatus,
): Promise<Move | undefined> {
  const labelSuffices = statusOf(current, wanted === "todo" ? undefined : wanted, resolved) === wanted;
  if (labelSuffices && !hasBoard(tracking)) return;
  const chosenId = hasBoard(tracking) ? tracking.board!.statusOptions?.[wanted] : undefined;
  const here = meaningOf(current, resolved);
  if (!chosenId && here === wanted) return;

  const query = { expand: "transitions.fields" };
  const { transitions } = await client.get<{ transitions: Transition[] }>(transitionsPath(key), query);
  const setting = `"board": {"kind": "jira-workflow", "statusOptions": {"${wanted}": "ID"}}`;
  const unclear = (cause: string) =>
    new NexusError(
      "no_transition",
      `It is not clear how to make ${key} ${wanted}: ${cause}.`,
      `Name the transition in workTracking: ${setting}`,
    );
  const moveBy = (transition: Transition): Move => {
    const resolution = isFinal(transition.to) ? resolutionFor(transition, wanted) : undefined;
    const allowed = resolutionsOf(transition).map(({ name }) => name);
    if (resolution || chosenId || wanted !== "done" || allowed.length === 0) return { transition, resolution };
    throw unclear(`the transition ${listed([transition])} has the resolutions ${allowed.join(", ")}`);
  };

  if (chosenId) {
    const chosen = transitions.find(({ id }) => id === chosenId);
    if (chosen) return chosen.to.id === current.id ? undefined : moveBy(chosen);
    const isNear = wanted === "blocked" || isClosed(wanted) || PLACES[wanted].includes(statusOf(current));
    // Jira offers no transition to the status that the issue already has.
    if (labelSuffices && isNear && isFinal(current) === isClosed(wanted)) return;
  } else {
    const workflow = await workflowOf(client, key.replace(/-\d+$/, ""), issuetype?.id);
    const statusesFor = (place: ItemStatus) => workflow.filter((status) => meaningOf(status) === place);
    for (const place of PLACES[wanted]) {
      if (labelSuffices && (here === place || wanted === "blocked" && place === "todo")) return;
      const offered = transitions.filter((each) => outcomeOf(each) === place);
      if (offered.length === 0) continue;
      const transition = clearChoice(offered, place, statusesFor(place));
      if (transition) return moveBy(transition);
      throw unclear(`${client.name} offers ${listed(offered)}`);
    }
    // The issue is already in review, or the workflow has no status for work under way.
    const hasNowhereToGo = statusOf(current) === wanted || statusesFor(wanted).length === 0;
    if (wanted === "in_progress" && labelSuffices && hasNowhereToGo) return;
  }
  throw new NexusError(
    "no_transition",
    `${key} is in ${current.name}, from where ${client.name} offers no transition ${chosenId ?? `to ${wanted}`}.`,
    transitions.length > 0
      ? `It offers ${listed(transitions)}. Move the issue in Jira, or name a transition in workTracking: ${setting}`
      : "It offers none at all, so the account probably lacks the permission Transition issues.",
  );
}

/** `planAgain` is called if someone else has moved the issue at the same moment. */
export async function makeMove(
  client: ServiceClient,
  key: string,
  { transition, resolution }: Move,
  planAgain?: () => Promise<Move | undefined>,
): Promise<void> {
  const body = { transition: { id: transition.id }, fields: resolution && { resolution: { id: resolution.id } } };
  try {
    await client.write("POST", transitionsPath(key), body);
  } catch (error) {
    if (!planAgain || !isRefusal(error, 409)) throw error;
    const move = await planAgain();
    if (move) await makeMove(client, key, move);
  }
}
