import * as z from "zod";
import { defineCommand } from "../../../lib/command/declaration.ts";
import { field, projectLocation } from "../../../lib/command/fields.ts";
import { findProjectRoot } from "../../../lib/project/discovery.ts";
import { gitName, safeId } from "../../../lib/project/schemas/common.ts";
import { addComponent } from "../../../lib/setup/projects/edits.ts";
import { summarizeProject } from "../../../lib/setup/projects/summary.ts";
import { choice, nonBlank } from "../../../lib/system/text/schema.ts";
import { runAlone } from "../../terminal.ts";
import { projectLines } from "../shared.ts";

const command = defineCommand({
  name: "project component add",
  summary: "Add a repository to the project, with a local tracker",
  example: "api --source-root ../api",
  writes: true,
  input: {
    ...projectLocation,
    id: field(safeId, "The component's id", { positional: "ID" }),
    sourceRoot: field(nonBlank.optional(), "Its folder (default: components/ID, in the project)", { value: "DIR" }),
    name: field(nonBlank.optional(), "Its name (default: the id)"),
    role: field(choice(["extension", "addon", "dependency", "optional"]).default("dependency"), "Its role"),
    remoteUrl: field(nonBlank.optional(), "Where to clone it from (default: its origin)", { value: "URL" }),
    defaultBranch: field(gitName.optional(), "Its default branch (default: as Git says)", { value: "NAME" }),
    dependsOn: field(z.array(nonBlank).optional(), "Components that it depends on", { value: "ID" }),
  },
  async run({ projectRoot, homePath, ...component }, { host }) {
    const edited = await addComponent(host, await findProjectRoot(host, { projectRoot, homePath }), component);
    const { focusedCommands, fullCommands } = edited.components.at(-1)!.verification;
    const inherited = [...focusedCommands, ...fullCommands];
    if (inherited.length > 0) {
      host.warn(
        `${component.id} is checked with the project's commands: ${inherited.join(", ")}. ` +
          `If it needs others, set verification.focusedCommands on that component in ${edited.configPath}.`,
      );
    }
    const project = summarizeProject(edited);
    return { component: project.components.at(-1)!, project };
  },
  render: projectLines,
});

export default command;
if (import.meta.main) await runAlone(command);
