import * as z from "zod";
import { nonBlank } from "../../system/text/schema.ts";
import { optionalTextList, safeId, sourceControl, uniqueList } from "./common.ts";

const materialization = z.enum(["copy", "symlink", "reference"]);

export const skills = z.strictObject({
  defaultCorePack: z.boolean().default(true),
  materialization: materialization.default("copy"),
  sourceControl: sourceControl.default("support"),
  agentTargets: z.array(z.strictObject({
    agent: nonBlank,
    enabled: z.boolean().default(true),
    directory: nonBlank.optional(),
    sourceControl: sourceControl.optional(),
  })).default([]),
  items: uniqueList(z.strictObject({
    id: safeId,
    enabled: z.boolean().default(true),
    version: nonBlank.optional(),
    materialization: materialization.optional(),
    sourceControl: sourceControl.optional(),
  })).default([]),
});

export const mcp = z.strictObject({
  enabled: z.boolean().default(true),
  serverName: nonBlank.default("dev_nexus"),
  command: nonBlank.optional(),
  args: z.array(z.string()).default(["mcp-stdio"]),
  sourceControl: sourceControl.default("support"),
  defaultToolsApprovalMode: nonBlank.optional(),
  agentTargets: z.array(z.strictObject({
    agent: nonBlank,
    provider: nonBlank.optional(),
    enabled: z.boolean().default(true),
    serverName: nonBlank.optional(),
    command: nonBlank.optional(),
    args: z.array(z.string()).optional(),
    sourceControl: sourceControl.optional(),
    defaultToolsApprovalMode: nonBlank.optional(),
    configPath: nonBlank.optional(),
    configFormat: z.enum(["toml", "json", "manual"]).optional(),
    configSchema: nonBlank.optional(),
    activationNotes: optionalTextList,
    trustSemantics: nonBlank.optional(),
    manualInstructions: optionalTextList,
  })).default([]),
});

/** DevNexus 0.1 accepted this block, at home and in a project, and never used it. */
export const unusedAgent = z.strictObject({ executor: nonBlank, model: nonBlank, reasoning: nonBlank }).partial();

export type McpTarget = z.output<typeof mcp>["agentTargets"][number];
export type Materialization = z.output<typeof materialization>;
