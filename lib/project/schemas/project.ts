import * as z from "zod";
import { nonBlank, optionalText } from "../../system/text/schema.ts";
import { roleOf } from "../policies.ts";
import { mcp, skills, unusedAgent } from "./agent-files.ts";
import { automation, type AutomationConfig, verification } from "./automation.ts";
import { gitName, refuse, safeId, uniqueList } from "./common.ts";
import { plugin } from "./plugins.ts";
import { hosting, publication } from "./publication.ts";
import { workTracker, workTracking } from "./tracking.ts";

const COMPONENT_ROLES = ["primary", "extension", "addon", "dependency", "optional"] as const;
const RELATIONSHIP_KINDS = ["extends", "depends_on", "optional", "related"] as const;

const kind = z.enum(["local", "git"]);
const origin = { remoteUrl: optionalText, defaultBranch: gitName.nullable().default(null) };

const component = z.strictObject({
  id: safeId,
  kind,
  name: nonBlank.optional(),
  role: z.enum(COMPONENT_ROLES).optional(),
  ...origin,
  sourceRoot: nonBlank.optional(),
  worktreesRoot: nonBlank.optional(),
  workTracking: workTracking.optional(),
  workTrackers: uniqueList(workTracker).optional(),
  defaultWorkTrackerId: nonBlank.optional(),
  verification: verification.optional(),
  publication: publication.optional(),
  relationships: z.array(z.strictObject({ kind: z.enum(RELATIONSHIP_KINDS), componentId: nonBlank })).default([]),
}).superRefine(({ workTrackers = [], defaultWorkTrackerId }, context) => {
  const enabled = workTrackers.filter(({ enabled }) => enabled).map(({ id }) => id);
  if ((workTrackers.length > 0 || defaultWorkTrackerId) && !enabled.includes(defaultWorkTrackerId ?? "")) {
    const message = `must name an enabled one of workTrackers (${enabled.join(", ") || "none"})`;
    refuse(context, ["defaultWorkTrackerId"], message);
  }
});

export type ComponentConfig = z.output<typeof component>;

export const projectConfig = z.strictObject({
  $schema: z.string().optional(),
  version: z.literal(1),
  id: safeId,
  name: nonBlank,
  home: optionalText,
  worktreesRoot: nonBlank.default("worktrees"),
  repo: z.strictObject({ kind: kind.default("local"), ...origin, sourceRoot: nonBlank.optional() }).prefault({}),
  components: uniqueList(component).min(1).optional(),
  workTracking: workTracking.optional(),
  agent: unusedAgent.optional(),
  skills: skills.prefault({}),
  mcp: mcp.optional(),
  hosting: hosting.optional(),
  kanban: z.strictObject({ provider: z.literal("vibe-kanban"), projectId: optionalText }).optional(),
  extensions: z.record(z.string(), z.record(z.string(), z.unknown())).default({}),
  plugins: uniqueList(plugin).default([]),
  automation: automation.optional(),
}).superRefine(({ components, plugins }, context) => {
  const primaries = components?.filter((each, index) => roleOf(each, index) === "primary").map(({ id }) => id);
  if (components?.length && primaries?.length !== 1) {
    const message = `must have exactly one with the role primary, but has ${primaries?.join(" and ") || "none"}`;
    refuse(context, ["components"], message);
  }
  const ids = components?.map(({ id }) => id) ?? ["primary"];
  const requireComponent = (path: PropertyKey[], id?: string) => {
    if (id && !ids.includes(id)) refuse(context, path, `must name a component (${ids.join(", ")})`);
  };
  components?.forEach(({ relationships }, at) =>
    relationships.forEach(({ componentId }, index) =>
      requireComponent(["components", at, "relationships", index, "componentId"], componentId)
    )
  );
  plugins.forEach(({ capabilities }, at) =>
    capabilities.forEach((each, index) => {
      if (each.kind !== "dependency_projection") return;
      requireComponent(["plugins", at, "capabilities", index, "sourceComponentId"], each.sourceComponentId);
    })
  );
});

export type ProjectConfig = z.output<typeof projectConfig>;

/** The settings of a project that has no `automation` block. */
export function disabledAutomation(): AutomationConfig {
  return automation.parse({ enabled: false }, { jitless: true });
}
