import { defineCommand } from "../../../lib/command/declaration.ts";
import { projectLocation } from "../../../lib/command/fields.ts";
import { findProjectRoot } from "../../../lib/project/discovery.ts";
import { linkKanban } from "../../../lib/setup/projects/edits.ts";
import { summarizeProject } from "../../../lib/setup/projects/summary.ts";
import { nonBlank } from "../../../lib/system/text/schema.ts";
import { runAlone } from "../../terminal.ts";
import { projectLines, trackerProjectId } from "../shared.ts";

const command = defineCommand({
  name: "project tracker link",
  summary: "Store the id of a Vibe Kanban project with the project",
  example: "--tracker-project-id 42",
  writes: true,
  input: { ...projectLocation, trackerProjectId: trackerProjectId(nonBlank) },
  async run({ trackerProjectId, ...location }, { host }) {
    const project = await linkKanban(
      host,
      { ...location, root: await findProjectRoot(host, location) },
      trackerProjectId,
    );
    return { vibeKanbanProjectId: trackerProjectId, project: summarizeProject(project) };
  },
  render: projectLines,
});

export default command;
if (import.meta.main) await runAlone(command);
