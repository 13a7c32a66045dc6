import { defineCommand } from "../lib/command/declaration.ts";
import { playAgent } from "../lib/setup/demo/agent.ts";
import { runAlone } from "./terminal.ts";

const command = defineCommand({
  name: "demo-agent",
  summary: "Be the demo's scripted stand-in for an agent",
  example: "",
  writes: true,
  hidden: true,
  input: {},
  run: async (_, { host, progress }) => ({ summary: await playAgent(host, progress.line) }),
  render: ({ summary }) => summary,
});

export default command;
if (import.meta.main) await runAlone(command);
