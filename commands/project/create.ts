import * as z from "zod";
import { defineCommand } from "../../lib/command/declaration.ts";
import { field, homePath } from "../../lib/command/fields.ts";
import { createProject } from "../../lib/setup/projects/new-project.ts";
import { nonBlank } from "../../lib/system/text/schema.ts";
import { runAlone } from "../terminal.ts";
import { newProjectLines, trackerProjectId } from "./shared.ts";

const command = defineCommand({
  name: "project create",
  summary: "Make a new project, empty or around a clone",
  example: "MyTool --from https://example.com/my-tool.git",
  writes: true,
  input: {
    name: field(nonBlank.max(200), "The project's name", { positional: "NAME" }),
    root: field(nonBlank.optional(), "Its folder (default: NAME, under the home's projectsRoot)", { value: "DIR" }),
    from: field(nonBlank.optional(), "Clone this repository as its source", { value: "URL" }),
    gitInit: field(z.boolean().optional(), "Start with an empty repository, as is the default"),
    trackerProjectId: trackerProjectId(nonBlank.optional()),
    homePath,
  },
  run: ({ name, ...request }, { host }) => createProject(host, name, request),
  render: newProjectLines,
});

export default command;
if (import.meta.main) await runAlone(command);
