import { defineCommand } from "../../lib/command/declaration.ts";
import { homePath } from "../../lib/command/fields.ts";
import { loadHome } from "../../lib/project/home.ts";
import { loadProject } from "../../lib/project/project.ts";
import { summarizeProject } from "../../lib/setup/projects/summary.ts";
import { messageOf } from "../../lib/system/errors.ts";
import { runAlone } from "../terminal.ts";

const command = defineCommand({
  name: "project list",
  summary: "List the projects that the home knows",
  example: "",
  writes: false,
  input: { homePath },
  async run(input, { host }) {
    const { homePath, config } = await loadHome(host, input.homePath);
    // One project that has moved must not hide the others.
    const projects = await Promise.all(config.projects.map((known) =>
      loadProject(host, known.projectRoot).then(
        (project) => ({ ...summarizeProject(project), error: null }),
        (error) => ({ ...known, components: [], error: messageOf(error) }),
      )
    ));
    return { homePath, projects };
  },
  render: ({ homePath, projects }, style) =>
    projects.length === 0 ? [`${homePath} lists no project.`, style.next("init")] : [
      style.table(
        ["ID", "NAME", "COMPONENTS", "FOLDER"],
        projects.map(({ id, name, components, projectRoot }) => [id, name, components.length, projectRoot]),
      ),
      projects.map(({ id, error }) => error && style.red(`${id}: ${error}`)),
    ],
});

export default command;
if (import.meta.main) await runAlone(command);
