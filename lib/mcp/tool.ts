import type { Tool as Listing } from "@modelcontextprotocol/server";
import * as z from "zod";
import type { ToolSet } from "../agents/mcp-config/command.ts";
import type { Command, Routes } from "../command/declaration.ts";

export type Fields = Record<string, unknown>;

/** What a tool may use while it is called. */
export interface Call {
  /** Runs the tool's command, or another by name. */
  run(input: Fields, command?: string): Promise<Fields>;
  /** Makes the later calls on this call's project part of a run, or of none. */
  joinRun(runId: string | undefined): void;
  /** The caller asked for the result uncut. */
  full: boolean;
  /** Adds to the result's warnings. */
  warn(message: string): void;
  /** The items that this client has been shown whole, with their past. */
  shownItems: Set<string>;
  /** The files whose text the client's model was given at its launch. */
  givenFiles: string[];
  /** The client is an agent that a run launched with the compact core tools. */
  isLaunched: boolean;
}

/** How a tool differs from its command. Everything else comes from the command's declaration. */
export interface ToolSpec {
  command: string;
  /** In place of the command's summary. It is all that a model is told, so it names what the fields do not show. */
  description?: string;
  /** Part of `--tools core`. */
  core?: boolean;
  /** Fields of the command that the tool does not have. */
  without?: string[];
  /** Fields that the tool takes but does not list, to save tokens. */
  unlisted?: string[];
  /** Fields that the tool adds, or redefines. */
  adds?: z.ZodRawShape;
  /** In place of simply running the command. */
  call?(input: Fields, call: Call): Promise<Fields>;
  /** The tool keeps its own result small. */
  fitsItself?: boolean;
}

export interface Tool extends ToolSpec {
  name: string;
  declaration: Command;
  input: z.ZodObject;
}

/** No tool takes a shell command, since an agent may be allowed to use our tools but not a shell. */
const NEVER_A_FIELD = ["command"];

export async function loadTool(routes: Routes, name: string, spec: ToolSpec): Promise<Tool> {
  const declaration = (await routes[spec.command]()).default;
  const dropped = [...NEVER_A_FIELD, ...spec.without ?? []];
  const kept = Object.entries(declaration.input.shape).filter(([key]) => !dropped.includes(key));
  return { ...spec, name, declaration, input: z.strictObject({ ...Object.fromEntries(kept), ...spec.adds }) };
}

/** A launched coordinator never needs to name its project. */
const ALWAYS_UNLISTED = { all: ["homePath"], core: ["homePath", "projectRoot"] };

/** The tool as `tools/list` shows it. */
export function listingOf({ name, description, declaration, input, unlisted = [] }: Tool, tools: ToolSet): Listing {
  const listed = declaration.writes ? input : input.extend({ full: z.boolean().optional() });
  const schema = z.toJSONSchema(listed, { io: "input", unrepresentable: "any" }) as JsonSchema;
  return {
    name,
    description: description ?? declaration.summary,
    inputSchema: compact(schema, [...ALWAYS_UNLISTED[tools], ...unlisted]) as Listing["inputSchema"],
    // A hint that is left out has its cautious default: it writes, and it may reach a service such as a tracker.
    annotations: declaration.writes ? { destructiveHint: declaration.destructive ?? false } : { readOnlyHint: true },
  };
}

interface JsonSchema {
  type?: string | string[];
  enum?: unknown[];
  anyOf?: JsonSchema[];
  items?: JsonSchema;
  properties?: Record<string, JsonSchema>;
  required?: string[];
}

/** Keeps names, types and choices. Bounds and patterns cost tokens in every session, and an error names them anyway. */
function compact(schema: JsonSchema, unlisted: string[], path = ""): JsonSchema {
  const { type, enum: choices, items, properties, required } = schema.anyOf?.find(({ type }) => type !== "null") ??
    schema;
  const listed = Object.entries(properties ?? {}).filter(([key]) => !unlisted.includes(path + key));
  return {
    type: [type].flat().find((each) => each !== "null"),
    enum: choices,
    items: items && compact(items, unlisted, path),
    properties: properties &&
      Object.fromEntries(listed.map(([key, each]) => [key, compact(each, unlisted, `${path}${key}.`)])),
    required: required?.length ? required : undefined,
  };
}
