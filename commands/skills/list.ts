import { siteAt } from "../../lib/agents/destinations.ts";
import { listSkills } from "../../lib/agents/skills/refresh.ts";
import { defineCommand } from "../../lib/command/declaration.ts";
import { projectLocation } from "../../lib/command/fields.ts";
import { findProject } from "../../lib/project/discovery.ts";
import { runAlone } from "../terminal.ts";

const STALE = ["missing", "outdated", "unwanted"];

const command = defineCommand({
  name: "skills list",
  summary: "List the project's skills, and which agents have them",
  example: "--json",
  writes: false,
  input: projectLocation,
  async run(location, { host }) {
    const project = await findProject(host, location);
    return await listSkills(siteAt(host, project, project.root));
  },
  render({ skills, projections }, style) {
    const agentsWith = (id: string) =>
      projections.filter((each) => each.id === id)
        .flatMap(({ agents, status }) => agents.map((agent) => status === "current" ? agent : `${agent} (${status})`));
    const needsRefresh = [...skills.filter(({ enabled }) => enabled), ...projections]
      .some(({ status }) => STALE.includes(status));
    return [
      style.table(
        ["SKILL", "ORIGIN", "STATUS", "AGENTS", "DESCRIPTION"],
        skills.map(({ id, origin, enabled, status, description }) => [
          id,
          origin,
          enabled ? status : "disabled",
          agentsWith(id).join(", ") || "none",
          description,
        ]),
      ),
      needsRefresh && style.next("skills refresh"),
    ];
  },
});

export default command;
if (import.meta.main) await runAlone(command);
