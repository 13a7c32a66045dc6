import { field } from "../../lib/command/fields.ts";
import { nonBlank } from "../../lib/system/text/schema.ts";

export const worktreeName = field(
  nonBlank.max(4096).regex(/^[^\0]*$/, "must not contain a NUL"),
  "The worktree's folder name, branch, work item or path",
  { positional: "NAME" },
);
