import { defineCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { initHome } from "../../lib/project/home.ts";
import { nonBlank } from "../../lib/system/text/schema.ts";
import { runAlone } from "../terminal.ts";

const folder = nonBlank.optional();

const command = defineCommand({
  name: "home init",
  summary: "Make the home, which lists this machine's projects",
  details: "You need this only to choose its folders: a home is made when it is first needed.",
  example: "--projects-root ~/projects",
  writes: true,
  input: {
    homePath: field(folder, "Where (default: DEV_NEXUS_HOME, else ~/.dev-nexus)", { positional: "DIR" }),
    projectsRoot: field(folder, "Where new projects go (default: projects, in the home)", { value: "DIR" }),
    workspacesRoot: field(folder, "Stored for DevNexus 0.1 (default: workspaces, in the home)", { value: "DIR" }),
  },
  run: ({ homePath, ...paths }, { host }) => initHome(host, homePath, paths),
  render: ({ homePath }, style) => [`Made the home ${style.bold(homePath)}`, style.next("project create NAME")],
});

export default command;
if (import.meta.main) await runAlone(command);
