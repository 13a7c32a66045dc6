import type { TrackingOf } from "../../project/schemas/tracking.ts";
import type { ItemStatus } from "../../store/records.ts";
import { NexusError } from "../../system/errors.ts";
import type { ServiceClient } from "../service/client.ts";
import { REPEATABLE } from "../service/octokit.ts";

type Board = NonNullable<TrackingOf<"github">["board"]>;

interface StatusField {
  id?: string;
  options?: { id: string; name: string }[];
}

const STATUS_FIELD = `id field(name: "Status") { ... on ProjectV2SingleSelectField { id options { id name } } }`;

const PROJECT_BY_ID = `query ($id: ID!) { project: node(id: $id) { ... on ProjectV2 { ${STATUS_FIELD} } } }`;

const PROJECT_BY_NUMBER = `query ($owner: String!, $number: Int!) {
  owner: repositoryOwner(login: $owner) { ... on ProjectV2Owner { project: projectV2(number: $number) { ${STATUS_FIELD} } } }
}`;

const ADD_ITEM = `mutation ($projectId: ID!, $contentId: ID!) {
  added: addProjectV2ItemById(input: { projectId: $projectId, contentId: $contentId }) { item { id } }
}`;

const SET_STATUS = `mutation ($projectId: ID!, $itemId: ID!, $fieldId: ID!, $optionId: String!) {
  updateProjectV2ItemFieldValue(
    input: { projectId: $projectId, itemId: $itemId, fieldId: $fieldId, value: { singleSelectOptionId: $optionId } }
  ) { projectV2Item { id } }
}`;

/** The names of the columns that can stand for a status, best first. */
const COLUMNS: Record<ItemStatus, string[]> = {
  todo: ["todo", "backlog"],
  ready: ["ready", "todo"],
  in_progress: ["inprogress"],
  blocked: ["blocked"],
  done: ["done"],
  wont_do: ["wontdo", "done"],
};

/** Puts an issue on a Projects board, in the column for `status` if there is one. Both steps can be repeated. */
export async function showOnBoard(client: ServiceClient, board: Board, contentId: string, status: ItemStatus) {
  const given = board.projectId ?? board.id;
  const found = given && board.statusFieldId && board.statusOptions ? undefined : await lookUp(client, board);
  const projectId = given ?? found!.id;
  const { graphql } = client.octokit;
  const { added } = await graphql<{ added: { item: { id: string } } }>(ADD_ITEM, {
    projectId,
    contentId,
    ...REPEATABLE,
  });

  const named = (name: string) =>
    found?.field?.options?.find((option) => option.name.toLowerCase().replace(/[^a-z]/g, "") === name)?.id;
  const optionId = board.statusOptions ? board.statusOptions[status] : COLUMNS[status].map(named).find(Boolean);
  const fieldId = board.statusFieldId ?? found?.field?.id;
  if (!optionId || !fieldId) return;
  await graphql(SET_STATUS, { projectId, itemId: added.item.id, fieldId, optionId, ...REPEATABLE });
}

async function lookUp(client: ServiceClient, { projectId, id = projectId, owner, number }: Board) {
  type Found = { project?: { id?: string; field?: StatusField | null } | null } | null;
  const found = (projectId ?? id)
    ? await client.octokit.graphql<Found>(PROJECT_BY_ID, { id: projectId ?? id })
    : (await client.octokit.graphql<{ owner: Found }>(PROJECT_BY_NUMBER, { owner, number })).owner;
  if (found?.project?.id) return found.project;
  throw new NexusError("tracker_not_found", `${client.name} has no such project.`, "Check workTracking.board.");
}
