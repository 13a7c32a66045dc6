import { defineProjectCommand } from "../../../lib/command/declaration.ts";
import { createHosting } from "../../../lib/publication/hosting/hosting.ts";
import { runAlone } from "../../terminal.ts";

/** The repository is made empty, and the commands that add the remotes and push are printed. */
const command = defineProjectCommand({
  name: "project hosting create",
  summary: "Create the project's own repository on GitHub, if hosting.provisioning.allowCreate is set",
  example: "",
  writes: true,
  input: {},
  run: createHosting,
  render: ({ created, repository: { url, defaultBranch }, remotes }, style) => [
    created
      ? `Created ${style.bold(url)}. The first branch that you push becomes its default.`
      : `${style.bold(url)} already exists.`,
    remotes.filter(({ url }) => !url).map(({ name, expectedUrl }) => `  git remote add ${name} ${expectedUrl}`),
    created && remotes.length > 0 && `  git push ${remotes[0].name} HEAD:refs/heads/${defaultBranch}`,
    style.next("project hosting check"),
  ],
});

export default command;
if (import.meta.main) await runAlone(command);
