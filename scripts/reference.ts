// Writes docs/reference from the declarations and schemas. A test fails when those pages are stale.

import { join } from "node:path";
import * as z from "zod";
import { routes } from "../commands/routes.ts";
import { COMMON_FLAGS } from "../lib/command/cli/arguments.ts";
import { parametersOf } from "../lib/command/cli/flags.ts";
import { described, spelled, usageOf } from "../lib/command/cli/help.ts";
import { listingOf, loadTool } from "../lib/mcp/tool.ts";
import { TOOLS } from "../lib/mcp/tools.ts";
import { homeConfig } from "../lib/project/home.ts";
import { projectConfig } from "../lib/project/schemas/project.ts";
import { writeFile } from "../lib/system/files/files.ts";
import { fileURLToPath } from "../lib/system/files/paths.ts";

type Schema = z.core.JSONSchema.JSONSchema;

export const REFERENCE_FOLDER: string = fileURLToPath(new URL("../docs/reference", import.meta.url));
const NOTICE = "<!-- Written by `deno task reference`. -->";

function table(header: string[], rows: string[][]): string {
  const line = (cells: string[]) => `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;
  return [header, header.map(() => "-"), ...rows].map(line).join("\n");
}

const page = (...blocks: (string | false | undefined)[]) => `${[NOTICE, ...blocks].filter(Boolean).join("\n\n")}\n`;
const code = (text: string) => `\`${text}\``;

async function commandsPage(): Promise<string> {
  const commands = (await Promise.all(Object.values(routes).map((load) => load()))).map((module) => module.default);
  return page(
    "# Commands",
    "`PROJECT` is a folder in the project, or its id in the home (`--home DIR`). Without it, `DEV_NEXUS_PROJECT_ROOT` decides, " +
      "and then the working directory. A flag with … may be repeated. Every command takes these:",
    table(["Flag", "Meaning"], Object.entries(COMMON_FLAGS).map(([name, help]) => [code(`--${name}`), help])),
    ...commands.filter(({ hidden }) => !hidden).flatMap((command) => {
      const own = parametersOf(command).filter(({ name }) => name !== "PROJECT" && name !== "home");
      return [
        `## ${command.name}`,
        `${command.summary}. ${command.details?.replaceAll("\n", " ") ?? ""}`.trim(),
        ["```sh", usageOf(command), ...command.example ? [`dev-nexus ${command.name} ${command.example}`] : [], "```"]
          .join("\n"),
        own.length > 0 && table(["Argument", "Meaning"], own.map((each) => [code(spelled(each)), described(each)])),
      ];
    }),
  );
}

function typeOf(schema: Schema): string {
  const choices = schema.enum ?? (schema.const === undefined ? undefined : [schema.const]);
  if (choices) return choices.map((each) => code(String(each))).join(", ");
  const forms = (schema.anyOf ?? schema.oneOf)?.filter(({ type }) => type !== "null");
  if (forms) return [...new Set(forms.map(typeOf))].join(" or ");
  return schema.type === "array" ? `list of ${typeOf(schema.items as Schema ?? {})}` : String(schema.type ?? "any");
}

/** A row for each key that holds a value. Where an object has several forms, each is marked by the key that tells them apart. */
function keyRows(schema: Schema, path: string, isRequired = false): string[][] {
  if (schema.type === "array" && typeOf(schema) === "list of object") {
    return keyRows(schema.items as Schema, `${path}[]`);
  }
  const forms = (schema.anyOf ?? schema.oneOf)?.filter(({ properties }) => properties);
  if (forms?.length) {
    const mark = ({ properties }: Schema) =>
      forms.length > 1 ? `(${(Object.values(properties!)[0] as Schema).const})` : "";
    return forms.flatMap((form) => keyRows(form, path + mark(form)));
  }
  if (!schema.properties) {
    return [[
      code(path),
      typeOf(schema),
      isRequired ? "required" : schema.default === undefined ? "" : code(JSON.stringify(schema.default)),
    ]];
  }
  return Object.entries(schema.properties).flatMap(([key, child]) =>
    // The same block stands in three places.
    key === "workTracking" && path
      ? [[code(`${path}.${key}`), "as `workTracking`", ""]]
      : keyRows(child as Schema, path ? `${path}.${key}` : key, schema.required?.includes(key))
  );
}

function jsonSchemaOf(schema: z.ZodType): Schema {
  return z.toJSONSchema(schema, { io: "input", unrepresentable: "any" });
}

async function mcpPage(): Promise<string> {
  const tools = await Promise.all(Object.entries(TOOLS).map(([name, spec]) => loadTool(routes, name, spec)));
  const inputs = ({ properties = {}, required = [] }: Schema) =>
    Object.keys(properties).map((key) => required.includes(key) ? `**${key}**` : key).join(", ");
  return page(
    "# MCP tools",
    "Required inputs are bold. [The MCP server](../mcp.md) says what all tools have in common.",
    table(
      ["Tool", "Does", "Inputs", "Writes", "Core"],
      tools.map((tool) => listingOf(tool, "all")).map(({ name, description = "", inputSchema, annotations }) => [
        code(name),
        description,
        inputs(inputSchema as Schema),
        annotations?.readOnlyHint ? "" : "yes",
        TOOLS[name].core ? "yes" : "",
      ]),
    ),
  );
}

/** Each page by its file name. */
export async function referencePages(): Promise<Record<string, string>> {
  const header = ["Key", "Type", "Default"];
  return {
    "commands.md": await commandsPage(),
    "mcp-tools.md": await mcpPage(),
    "config.md": page(
      "# Config keys",
      "[Configuration](../configuration.md) says what they mean. A key that is required is so only if the block around it is there.",
      "## dev-nexus.project.json",
      table(header, keyRows(jsonSchemaOf(projectConfig), "")),
      "## dev-nexus.home.json",
      table(header, keyRows(jsonSchemaOf(homeConfig), "")),
    ),
    "project.schema.json": `${JSON.stringify(jsonSchemaOf(projectConfig))}\n`,
  };
}

if (import.meta.main) {
  for (const [name, text] of Object.entries(await referencePages())) writeFile(join(REFERENCE_FOLDER, name), text);
}
