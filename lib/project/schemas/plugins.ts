import * as z from "zod";
import { nonBlank } from "../../system/text/schema.ts";
import { dependencyMode } from "./automation.ts";
import { hasParentSegment, innerPath, optionalTextList, relativePath, sourceControl, uniqueList } from "./common.ts";
import { recipe } from "./recipe.ts";

const named = { id: nonBlank, description: nonBlank.optional() };
const described = { id: nonBlank, description: nonBlank };
const required = z.boolean().default(false);
const targeted = { targetAgents: optionalTextList, targetComponents: optionalTextList };
const fragment = {
  ...named,
  ...targeted,
  title: nonBlank.max(160),
  body: nonBlank.max(4000),
  provenance: nonBlank.max(240),
};

const capability = z.discriminatedUnion("kind", [
  z.strictObject({ kind: z.literal("projected_skill"), ...named, skillId: nonBlank, targetAgents: optionalTextList }),
  z.strictObject({
    kind: z.literal("mcp_server"),
    ...named,
    serverName: nonBlank,
    tools: z.array(z.strictObject({ name: nonBlank, description: nonBlank.optional() })).optional(),
  }),
  z.strictObject({ kind: z.literal("setup_obligation"), ...described, required }),
  z.strictObject({
    kind: z.literal("environment_hint"),
    ...named,
    variable: nonBlank,
    valueHint: nonBlank.optional(),
    required,
  }),
  z.strictObject({
    kind: z.literal("cleanup_hook"),
    ...described,
    trigger: z.enum(["before_run", "after_run", "manual"]).optional(),
    required,
  }),
  z.strictObject({ kind: z.literal("agent_affordance"), ...described }),
  z.strictObject({
    kind: z.literal("dependency_projection"),
    ...named,
    ...targeted,
    source: innerPath,
    target: relativePath,
    required,
    mode: dependencyMode,
    recipe: recipe.optional(),
    sourceControl: sourceControl.default("support"),
    reason: nonBlank.optional(),
    sourceComponentId: nonBlank.optional(),
  }).refine(({ target, sourceComponentId }) => sourceComponentId || !hasParentSegment(target), {
    path: ["target"],
    error: "must not contain .. unless sourceComponentId is set",
  }),
  z.strictObject({ kind: z.literal("worker_context_fragment"), ...fragment }),
  z.strictObject({ kind: z.literal("worker_briefing_fragment"), ...fragment }),
]);

export const plugin = z.strictObject({
  id: nonBlank,
  enabled: z.boolean().default(true),
  name: nonBlank.optional(),
  version: nonBlank.optional(),
  capabilities: uniqueList(capability).default([]),
});

export type Plugin = z.output<typeof plugin>;
export type Capability = z.output<typeof capability>;
