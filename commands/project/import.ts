import { defineCommand } from "../../lib/command/declaration.ts";
import { field, homePath } from "../../lib/command/fields.ts";
import { importProject } from "../../lib/setup/projects/new-project.ts";
import { nonBlank } from "../../lib/system/text/schema.ts";
import { runAlone } from "../terminal.ts";
import { newProjectLines, trackerProjectId } from "./shared.ts";

const command = defineCommand({
  name: "project import",
  summary: "Make a project beside an existing repository, or register one that is a project",
  details: "The repository is left untouched. To keep the config inside it, use `dev-nexus init`.",
  example: "~/code/library --name Library",
  writes: true,
  input: {
    source: field(nonBlank, "The repository", { positional: "SOURCE" }),
    name: field(nonBlank.max(200).optional(), "The project's name (default: the repository's)"),
    root: field(nonBlank.optional(), "The project's folder (default: under the home's projectsRoot)", {
      flag: "project-root",
      value: "DIR",
    }),
    trackerProjectId: trackerProjectId(nonBlank.optional()),
    homePath,
  },
  run: ({ source, ...request }, { host }) => importProject(host, source, request),
  render: newProjectLines,
});

export default command;
if (import.meta.main) await runAlone(command);
