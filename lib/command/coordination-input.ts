import { shortName } from "../store/item-fields.ts";
import { nonBlank } from "../system/schema.ts";
import { field } from "./fields.ts";

export const subjectFields = {
  componentId: field(nonBlank.optional(), "The component (default: that of the item or worktree)", {
    flag: "component",
    value: "ID",
  }),
  workItemId: field(nonBlank.optional(), "The work item, as ID or COMPONENT:ID", { flag: "work-item", value: "ID" }),
  currentPath: field(nonBlank.optional(), "The worktree (default: the item's, or the one you are in)", {
    flag: "worktree",
    value: "DIR",
  }),
};

export const authorFields = {
  hostId: field(shortName.optional(), "The machine (default: this one)", { flag: "host", value: "NAME" }),
  agentId: field(shortName.optional(), "Who writes it", { flag: "agent", value: "NAME" }),
};
