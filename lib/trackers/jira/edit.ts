import type { TrackingOf } from "../../project/schemas/tracking.ts";
import { isClosed, type ItemStatus } from "../../store/records.ts";
import { NexusError } from "../../system/errors.ts";
import type { Issue, LabelChanges } from "../remote/backend.ts";
import { hasValues } from "../remote/forge-items.ts";
import { labelChanges, withStatusLabel } from "../remote/labels.ts";
import { route, type ServiceClient } from "../service/client.ts";
import { isRefusal } from "../service/replies.ts";
import { FIELDS, issueOf, type JiraIssue, statusOf } from "./issues.ts";
import { makeMove, planMove } from "./workflow.ts";

export async function putIssue(client: ServiceClient, key: string, fields: object, labels: LabelChanges) {
  const changes = [
    ...labels.remove.filter((each) => !labels.add.includes(each)).map((remove) => ({ remove })),
    ...labels.add.map((add) => ({ add })),
  ];
  if (!hasValues(fields) && changes.length === 0) return;
  const body = { fields, update: changes.length > 0 ? { labels: changes } : undefined };
  await client.write("PUT", route`/issue/${key}`, body, { isRepeatable: true });
}

interface Edit {
  status?: ItemStatus;
  labels: LabelChanges;
  /** The names of the Jira fields that `write` sets, apart from labels. */
  fieldNames: string[];
  write(labels: LabelChanges): Promise<void>;
}

/** Jira refuses each field by its name, in the account's language. Labels that it cannot hold are never sent. */
function isNotEditable(error: unknown): boolean {
  return isRefusal(error, 403) || isRefusal(error, 400) && /\blabels: |cannot be set|not editable/.test(error.detail);
}

/**
 * Edits an issue and moves it through its workflow. Many workflows forbid edits in a status such as Closed, so the
 * edit comes first, unless the status that the issue leaves forbids it.
 */
export async function editAndMove(
  client: ServiceClient,
  tracking: TrackingOf<"jira">,
  { raw, allLabels }: Issue<JiraIssue>,
  { status, labels, fieldNames, write }: Edit,
): Promise<void> {
  const reread = () => client.get<JiraIssue>(route`/issue/${raw.key}`, { fields: FIELDS.join(",") });
  const move = status && await planMove(client, tracking, raw, status);
  const [place, resolution] = move ? [move.transition.to, move.resolution] : [raw.fields.status, raw.fields.resolution];
  const wanted = [...allLabels.filter((label) => !labels.remove.includes(label)), ...labels.add];
  // Where the workflow says that it is closed, a label would only keep it closed after a person reopens it.
  const needsNoLabel = status && isClosed(status) && statusOf(place, undefined, resolution) === status;
  const changes = needsNoLabel ? labelChanges(allLabels, withStatusLabel(wanted, undefined)) : labels;

  const tryWrite = () => write(changes).catch((error) => isNotEditable(error) ? error : Promise.reject(error));
  let refusal: NexusError | undefined = await tryWrite();
  if (move) {
    try {
      await makeMove(client, raw.key, move, async () => planMove(client, tracking, await reread(), status));
    } catch (error) {
      // Why the transition failed matters more than why the edit cannot be undone.
      if (!refusal) await undo(client, raw, fieldNames, changes).catch(() => {});
      throw error;
    }
    if (refusal) refusal = await tryWrite();
  }
  if (!refusal) return;
  const after = issueOf(client, await reread());
  const isOnlyStatus = fieldNames.length + withStatusLabel([...changes.add, ...changes.remove], undefined).length === 0;
  if (isOnlyStatus && after.item.status === status) return;
  const cause =
    `Its workflow may not allow edits in ${after.raw.fields.status.name}, or its edit screen lacks the field.`;
  throw new NexusError(refusal.code, refusal.message, `${cause} ${refusal.hint}`);
}

function undo(client: ServiceClient, { key, fields }: JiraIssue, fieldNames: string[], { add, remove }: LabelChanges) {
  const { summary, description = null, assignee, priority } = fields;
  const former = {
    summary,
    description,
    assignee: assignee ? { accountId: assignee.accountId, name: assignee.name } : null,
    priority: priority ? { name: priority.name } : undefined,
  };
  const changed = Object.entries(former).filter(([name]) => fieldNames.includes(name));
  return putIssue(client, key, Object.fromEntries(changed), { add: remove, remove: add });
}
