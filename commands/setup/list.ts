import { defineCommand } from "../../lib/command/declaration.ts";
import { FLOWS } from "../../lib/setup/guide/flows.ts";
import { runAlone } from "../terminal.ts";

const command = defineCommand({
  name: "setup list",
  summary: "List the guided setups",
  example: "",
  writes: false,
  input: {},
  run: () => Promise.resolve({ flows: FLOWS.map(({ id, title, summary }) => ({ id, title, summary })) }),
  render: ({ flows }, style) => [
    style.table(["FLOW", "FOR"], flows.map(({ id, title, summary }) => [id, `${title}. ${summary}`])),
    style.next("setup plan FLOW"),
  ],
});

export default command;
if (import.meta.main) await runAlone(command);
