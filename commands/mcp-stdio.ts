import * as z from "zod";
import { TOOL_SETS } from "../lib/agents/mcp-config/command.ts";
import { defineCommand } from "../lib/command/declaration.ts";
import { field } from "../lib/command/fields.ts";
import { usageError } from "../lib/system/errors.ts";
import { choice } from "../lib/system/text/schema.ts";
import manifest from "../package.json" with { type: "json" };
import { runAlone } from "./terminal.ts";

/**
 * The config is read anew for each call, and calls may overlap. A call with a `progressToken` gets progress every two
 * seconds. Cancelling a call stops it as Ctrl-C would. When the input ends, calls get two seconds to finish.
 *
 * `externalRef` and `ref` also name an item. Outside `work_item_update`, `null` is the same as leaving a field out,
 * except that `baseRef: null` means `HEAD`. After `current_agent_adopt`, claims and worktrees made through the same
 * server belong to that run, and `coordinatorLoop: true` records it as a cycle.
 */
const command = defineCommand({
  name: "mcp-stdio",
  summary: "Serve the commands to an agent as Model Context Protocol (MCP) tools",
  details: "An agent's program starts it, and speaks to it on standard input and output.\n" +
    "`dev-nexus project mcp refresh` writes the files that tell those programs to.\n" +
    "With --compact, which the presets pass, results leave out empty values and what the agent already has.\n" +
    "They keep warnings, failed checks, feedback and hints. A call with full: true gets the long result.",
  example: "--tools core --compact",
  writes: true,
  interruptible: true,
  input: {
    tools: field(choice(TOOL_SETS).default("all"), "Every tool, or those that one coordinator cycle needs"),
    compact: field(z.boolean().optional(), "Save tokens: shorten the results, and the list of the core tools"),
  },
  async run({ tools, compact }, context): Promise<object> {
    if (context.audience !== "person") throw usageError("mcp-stdio prints only the protocol.", "Leave out --json.");
    const [{ serve }, { routes }] = await Promise.all([import("../lib/mcp/server.ts"), import("./routes.ts")]);
    await serve(context, { routes, version: manifest.version, tools, compact });
    return {};
  },
  render: () => null,
});

export default command;
if (import.meta.main) await runAlone(command);
