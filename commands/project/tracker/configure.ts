import * as z from "zod";
import { defineCommand } from "../../../lib/command/declaration.ts";
import { componentId, field, projectLocation } from "../../../lib/command/fields.ts";
import { findProjectRoot } from "../../../lib/project/discovery.ts";
import { componentOf, loadProject } from "../../../lib/project/project.ts";
import { configureTracker } from "../../../lib/setup/projects/edits.ts";
import { summarizeProject } from "../../../lib/setup/projects/summary.ts";
import { trackingFrom } from "../../../lib/setup/projects/tracker-flags.ts";
import { choice, nonBlank } from "../../../lib/system/text/schema.ts";
import { vibeKanbanRefusal } from "../../../lib/trackers/providers.ts";
import { keysWithoutFlags, warningsOnChange, withPlainNames } from "../../../lib/trackers/reconfigure.ts";
import { runAlone } from "../../terminal.ts";
import { projectLines } from "../shared.ts";

const text = nonBlank.optional();

const provider = z.preprocess((given) => {
  if (given === "vibe-kanban") throw vibeKanbanRefusal();
  return given;
}, choice(["local", "github", "gitlab", "jira"]));

const command = defineCommand({
  name: "project tracker configure",
  summary: "Choose where a component's work items are kept",
  details: "Items are not moved. Local ones stay in the store, and are back when you choose local again.",
  example: "--provider github --repository-owner acme --repository-name api",
  writes: true,
  input: {
    ...projectLocation,
    provider: field(provider, "The tracker"),
    storePath: field(text, "local: an item file of DevNexus 0.1 to start from", { value: "FILE" }),
    host: field(text, "github, gitlab, jira: the server's name or URL"),
    authProfile: field(text, "github, gitlab, jira: an auth profile of this machine", { value: "ID" }),
    repositoryOwner: field(text, "github: the repository's owner"),
    repositoryName: field(text, "github: the repository's name"),
    repositoryId: field(text, "gitlab: the project's number or path"),
    projectKey: field(text, "jira: the project's key"),
    issueType: field(text, "jira: the type of new issues (default: Task)"),
    deployment: field(
      choice(["cloud", "data_center"]).optional(),
      "jira: the kind of server, if host and token do not tell",
    ),
    componentId,
  },
  async run({ projectRoot, homePath, componentId, ...flags }, { host }) {
    const root = await findProjectRoot(host, { projectRoot, homePath });
    const before = componentOf(await loadProject({ ...host, warn() {} }, root), componentId).workTracking;
    const given = { ...trackingFrom(withPlainNames(flags)), ...keysWithoutFlags(before, flags.provider) };
    const project = await configureTracker(host, { root, homePath, componentId }, given);
    const { workTracking } = componentOf(project, componentId);
    for (const warning of await warningsOnChange(host, before, given, workTracking!)) host.warn(warning);
    return { workTracking, project: summarizeProject(project) };
  },
  render: (result, style) => [projectLines(result, style), style.next("status")],
});

export default command;
if (import.meta.main) await runAlone(command);
