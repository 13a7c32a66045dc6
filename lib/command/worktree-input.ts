import { nonBlank } from "../system/schema.ts";
import { field } from "./fields.ts";

export const worktreeName = field(
  nonBlank.max(4096).regex(/^[^\0]*$/, "must not contain a NUL"),
  "The worktree's folder name, branch, work item or path",
  { positional: "NAME" },
);
