import { defineCommand } from "../../lib/command/declaration.ts";
import { projectLocation } from "../../lib/command/fields.ts";
import { findProject } from "../../lib/project/discovery.ts";
import { summarizeProject } from "../../lib/setup/projects/summary.ts";
import { runAlone } from "../terminal.ts";
import { projectLines } from "./shared.ts";

const command = defineCommand({
  name: "project status",
  summary: "Show a project's components and trackers",
  example: "my-tool",
  writes: false,
  input: projectLocation,
  run: async (location, { host }) => ({ project: summarizeProject(await findProject(host, location)) }),
  render: projectLines,
});

export default command;
if (import.meta.main) await runAlone(command);
