import { commentOnWorkItem } from "../../lib/backlog/work-items.ts";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field, itemAddress } from "../../lib/command/fields.ts";
import { commentBody } from "../../lib/store/items/fields.ts";
import { runAlone } from "../terminal.ts";

const command = defineProjectCommand({
  name: "work-item comment",
  summary: "Comment on a work item",
  example: 'local-1 --body "Needs the new lexer first"',
  writes: true,
  input: { ...itemAddress, body: field(commentBody, "The comment", { file: true }) },
  run: async (workspace, input) => ({ comment: await commentOnWorkItem(workspace, input) }),
  render: ({ comment }, style) => `Added ${style.bold(comment.id)}`,
});

export default command;
if (import.meta.main) await runAlone(command);
