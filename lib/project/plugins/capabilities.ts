import type { Project } from "../project.ts";
import type { Capability } from "../schemas/plugins.ts";

export interface PluginCapabilities {
  pluginId: string;
  pluginName: string | null;
  version: string | null;
  capabilityCount: number;
  capabilities: Record<string, unknown>[];
}

const TARGETED = { targetAgents: [], targetComponents: [] };

const WHEN_ABSENT: Partial<Record<Capability["kind"], object>> = {
  projected_skill: { targetAgents: [] },
  mcp_server: { tools: [] },
  environment_hint: { valueHint: null },
  cleanup_hook: { trigger: null },
  dependency_projection: { ...TARGETED, reason: null, sourceComponentId: null },
  worker_context_fragment: TARGETED,
  worker_briefing_fragment: TARGETED,
};

/** What the enabled plugins offer, as agents are shown it: every field is there, if only as null or []. */
export function pluginCapabilitiesOf({ config }: Project): PluginCapabilities[] {
  return config.plugins.filter(({ enabled }) => enabled).map(({ id, name, version, capabilities }) => ({
    pluginId: id,
    pluginName: name ?? null,
    version: version ?? null,
    capabilityCount: capabilities.length,
    capabilities: capabilities.map((each) => ({ description: null, ...WHEN_ABSENT[each.kind], ...each })),
  }));
}
