import { releaseWorkItem } from "../../lib/backlog/claims/claims.ts";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field, itemAddress } from "../../lib/command/fields.ts";
import { nonBlank } from "../../lib/system/text/schema.ts";
import { runAlone } from "../terminal.ts";
import { itemHeadline } from "./shared.ts";

const command = defineProjectCommand({
  name: "work-item release",
  summary: "Give a claimed work item back unfinished",
  example: "local-1 --token 6f1c0b7e-3d52-4a47-9c1e-2b8f5d0a9e31",
  writes: true,
  input: { ...itemAddress, token: field(nonBlank, "The token that the claim returned") },
  run: async (workspace, input) => ({ workItem: await releaseWorkItem(workspace, input) }),
  render: ({ workItem }, style) => `Released ${itemHeadline(workItem, style)}`,
});

export default command;
if (import.meta.main) await runAlone(command);
