import type { Claim, WorkItem } from "../backlog/claim-book.ts";
import type { Style, Text } from "./style.ts";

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
