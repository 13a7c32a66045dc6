import * as z from "zod";
import { itemPriority, itemStatus, itemTitle, longText, shortName } from "../store/item-fields.ts";
import { field } from "./fields.ts";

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
