import * as z from "zod";
import { readNamedInput } from "../lib/command/context.ts";
import { defineCommand } from "../lib/command/declaration.ts";
import { field } from "../lib/command/fields.ts";
import { LIMITS } from "../lib/system/limits.ts";
import { nonBlank } from "../lib/system/text/schema.ts";
import manifest from "../package.json" with { type: "json" };
import { runAlone } from "./terminal.ts";

const command = defineCommand({
  name: "acp-client",
  summary: "Give the prompt on standard input to an Agent Client Protocol agent, and print its events",
  details: "A run starts it for a profile whose executor is acp.",
  example: "-- gemini --acp",
  writes: true,
  hidden: true,
  input: {
    words: field(z.array(z.string()).min(1), "The agent's command line", { positional: "WORD" }),
    serverName: field(nonBlank.default("dev_nexus"), "The name of our MCP server", { value: "NAME" }),
    folders: field(z.array(nonBlank).default([]), "A folder that it may write", { flag: "folder", value: "DIR" }),
    model: field(nonBlank.optional(), "The profile's model"),
    reasoning: field(nonBlank.optional(), "The profile's reasoning"),
    allowHostMutation: field(z.boolean().default(false), "As in the profile's safety"),
    allowDependencyInstall: field(z.boolean().default(false), "As in the profile's safety"),
    allowLiveServices: field(z.boolean().default(false), "As in the profile's safety"),
  },
  async run(input, context) {
    const [{ runAcpClient }, { TOOLS }, { text: prompt }] = await Promise.all([
      import("../lib/agents/acp/client.ts"),
      import("../lib/mcp/tools.ts"),
      readNamedInput(context, "-", LIMITS.textBytes),
    ]);
    const job = { ...input, prompt, toolNames: Object.keys(TOOLS), version: manifest.version };
    return { endedNormally: await runAcpClient(context.host, job, context.stream) };
  },
  render: () => null,
  failed: ({ endedNormally }) => !endedNormally,
});

export default command;
if (import.meta.main) await runAlone(command);
