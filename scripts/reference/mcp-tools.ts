import type * as z from "zod";
import { routes } from "../../commands/routes.ts";
import { listingOf, loadTool } from "../../lib/mcp/tool.ts";
import { TOOLS } from "../../lib/mcp/tools.ts";
import { code, page, table } from "./markdown.ts";

type Schema = z.core.JSONSchema.JSONSchema;

export async function mcpPage(): Promise<string> {
  const tools = await Promise.all(Object.entries(TOOLS).map(([name, spec]) => loadTool(routes, name, spec)));
  const inputs = ({ properties = {}, required = [] }: Schema) =>
    Object.keys(properties).map((key) => required.includes(key) ? `**${key}**` : key).join(", ");
  return page(
    "# MCP tools",
    "Required inputs are bold. [The MCP server](../mcp.md) says what all tools have in common.",
    table(
      ["Tool", "Command", "Does", "Inputs", "Effect", "Core"],
      tools.map((tool) => listingOf(tool, "all")).map(({ name, description = "", inputSchema, annotations }) => [
        code(name),
        code(TOOLS[name].command),
        description,
        inputs(inputSchema as Schema),
        annotations?.readOnlyHint ? "reads" : annotations?.destructiveHint === false ? "adds" : "overwrites",
        TOOLS[name].core ? "yes" : "",
      ]),
    ),
  );
}
