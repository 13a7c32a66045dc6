import { defineProjectCommand } from "../../../lib/command/declaration.ts";
import { checkHosting } from "../../../lib/publication/hosting/hosting.ts";
import { checkLines } from "../../publication/shared.ts";
import { runAlone } from "../../terminal.ts";

/**
 * It only reads. A missing remote is a warning, and any other difference from the `hosting` block gives exit code 3.
 */
const command = defineProjectCommand({
  name: "project hosting check",
  summary: "Check the project's own repository on GitHub, its remotes and its auth profiles",
  example: "",
  writes: false,
  input: {},
  run: checkHosting,
  failed: ({ status }) => status === "blocked",
  render: ({ status, repository: { namespace, name }, checks }, style) => [
    `${style.bold(`${namespace}/${name}`)}  ${style.status(status)}`,
    "",
    checkLines(checks, style),
  ],
});

export default command;
if (import.meta.main) await runAlone(command);
