import * as z from "zod";
import type { Claim, WorkItem } from "../../lib/backlog/claims/snapshot.ts";
import { field } from "../../lib/command/fields.ts";
import type { Style, Text } from "../../lib/command/output/style.ts";
import { itemPriority, itemStatus, itemTitle, longText, shortName } from "../../lib/store/items/fields.ts";

const names = z.array(shortName);

/** The fields of a work item, as `create` takes them or, with flags that empty them, as `update` does. */
export function itemInput({ clearable }: { clearable: boolean }) {
  const clear = (name: string) => clearable ? `clear-${name}` : undefined;
  const list = (help: string, flag: string, plural: string, value = "NAME") =>
    field(names.nullable().transform((list) => list ?? []).optional(), help, { flag, value, clear: clear(plural) });
  return {
    description: field(longText.nullish(), "What is to be done", { file: true, clear: clear("description") }),
    status: field(itemStatus.optional(), "The status"),
    priority: field(itemPriority.optional(), "From 0 (most urgent) to 4; a new item has 2"),
    labels: list("Labels", "label", "labels"),
    assignees: list("Assignees", "assignee", "assignees"),
    milestone: field(shortName.nullish(), "The milestone", { value: "NAME", clear: clear("milestone") }),
    blockedBy: list("Items that must be closed first, as ID or COMPONENT:ID", "blocked-by", "blocked-by", "ID"),
  };
}

export const title = field(itemTitle, "The title");

export function describeClaim({ owner, runId, expiresAt }: Claim): string {
  return runId
    ? `${owner}, for as long as ${owner === runId ? "it runs" : `the run ${runId}`}`
    : `${owner}, until ${expiresAt}`;
}

export function itemHeadline({ id, status, title }: WorkItem, style: Style): string {
  return style.table(null, [[style.bold(id), style.status(status), title]])[0];
}

type Listed = Pick<WorkItem, "id" | "status" | "priority" | "labels" | "title"> & { componentId?: string };

export function itemTable(items: Listed[], style: Style, indent = ""): Text {
  const hasLabels = items.some(({ labels }) => labels.length > 0);
  return style.table(
    ["ID", "STATUS", "PRIORITY", ...hasLabels ? ["LABELS"] : [], "TITLE"],
    items.map(({ componentId, id, status, priority, labels, title }) => [
      componentId ? `${componentId}:${id}` : id,
      style.status(status),
      priority,
      ...hasLabels ? [labels.join(", ")] : [],
      title,
    ]),
    indent,
  );
}
