import { isAbsolute, join } from "node:path";
import { siteAt } from "../../agents/destinations.ts";
import { type McpTargetFacts, mcpTargetsOf, serverNamesIn } from "../../agents/mcp-config/entries.ts";
import { entryIn } from "../../agents/mcp-config/formats.ts";
import { libraryFolderOf } from "../../agents/skills/library.ts";
import { skillFolderOf } from "../../agents/skills/projection.ts";
import { SKILL_FILE } from "../../agents/skills/skill-folder.ts";
import type { Project } from "../../project/project.ts";
import { explain } from "../../system/errors.ts";
import { exists, readText } from "../../system/files/files.ts";
import type { Host } from "../../system/host.ts";
import { LIMITS } from "../../system/limits.ts";
import { findProgram } from "../../system/processes/find-program.ts";
import { blocked, type Finding, fine, warning } from "../findings.ts";

/** Whether the agents' own files have our server, and the skills and servers that plugins declare. */
export async function agentFindings(host: Host, project: Project): Promise<Finding[]> {
  const findings: Finding[] = [];
  const servers = new Map<McpTargetFacts, string[]>();
  for (const target of mcpTargetsOf(project)) {
    const { agent, serverName, configPath, gap } = target;
    if (gap) {
      findings.push({
        id: `agent-mcp-gap-${agent}-${gap.id}`,
        status: gap.severity,
        summary: gap.summary,
        nextAction: gap.nextAction,
      });
      continue;
    }
    const refresh = refreshFor(agent);
    try {
      servers.set(target, await serverNamesIn(target));
      findings.push(present(`agent-mcp-config-${agent}`, exists(configPath!), configPath!, refresh));
    } catch (error) {
      const { message, hint } = explain(error);
      findings.push(blocked(`agent-mcp-config-${agent}`, message, hint));
      continue;
    }
    const hasOurs = servers.get(target)!.includes(serverName);
    findings.push(
      present(`agent-mcp-server-${agent}-${serverName}`, hasOurs, `The server ${serverName} in ${configPath}`, refresh),
    );
  }

  for (const { id, capabilities } of project.config.plugins.filter(({ enabled }) => enabled)) {
    const byPlugin = `Install it as the plugin ${id} says`;
    for (const capability of capabilities) {
      if (capability.kind === "mcp_server") {
        const { serverName } = capability;
        for (const [{ agent, configPath }, names] of servers) {
          findings.push(
            present(
              `plugin-${id}-mcp-${serverName}-${agent}`,
              names.includes(serverName),
              `The server ${serverName} in ${configPath}`,
              `${byPlugin}.`,
            ),
          );
        }
      }
      if (capability.kind !== "projected_skill") continue;
      const { skillId, targetAgents } = capability;
      const skillIn = (suffix: string, folder: string | null, next: string) => {
        const file = folder && join(folder, skillId, SKILL_FILE);
        findings.push(
          present(
            `plugin-${id}-skill-${skillId}-${suffix}`,
            !!file && exists(file),
            file ?? `A skills folder for ${suffix}`,
            next,
          ),
        );
      };
      skillIn("managed", libraryFolderOf(project), `${byPlugin}.`);
      const configured = project.config.skills.agentTargets.filter(({ enabled }) => enabled).map(({ agent }) => agent);
      for (const agent of targetAgents?.length ? targetAgents : configured) {
        const next = `${
          configured.includes(agent) ? "Run" : `Add ${agent} to skills.agentTargets, then run`
        }: dev-nexus skills refresh`;
        skillIn(agent, skillFolderOf(siteAt(host, project, project.root), agent), next);
      }
    }
  }
  return findings;
}

/** Entries of ours that name a program which this machine does not have, as after moving DevNexus. */
export async function goneServerFindings(host: Host, project: Project): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const { agent, serverName, configPath, format } of mcpTargetsOf(project)) {
    if (!format || !configPath || !exists(configPath)) continue;
    // A file that does not parse is a finding of `agentFindings`.
    const entry = await entryIn(readText(configPath, LIMITS.configBytes), configPath, format, serverName).catch(() =>
      null
    );
    const [program, ...args] = [entry?.command, entry?.args].flat().filter((word) => typeof word === "string");
    if (!program) continue;
    const gone = findProgram(host, program, project.root)
      ? args.find((word) => isAbsolute(word) && !exists(word))
      : program;
    if (!gone) continue;
    const summary = `${configPath} starts ${serverName} with ${gone}, which is not found.`;
    const fix = isAbsolute(gone) ? refreshFor(agent) : `Put ${gone} on PATH.`;
    findings.push(warning(`agent-mcp-command-${agent}`, summary, fix));
  }
  return findings;
}

const refreshFor = (agent: string) => `Run: dev-nexus project mcp refresh --agent ${agent}`;

function present(id: string, isThere: boolean, what: string, nextAction: string): Finding {
  return isThere ? fine(id, `${what} is there.`) : warning(id, `${what} is missing.`, nextAction);
}
