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

/**
 * It asks no service. It writes the component's `workTracking` block anew, and keeps only the keys that have no flags,
 * such as `board`.
 *
 * A component takes its token from the first of these: the profile that `workTracking.authProfile` names, the host's
 * profile whose `account` is `publication.actor.handle`, the `gh` login in `commandEnvironment.GH_CONFIG_DIR`, a host's
 * profile that is not of the kind `automation` or `app`, and the usual variables. `DEV_NEXUS_HTTP_TIMEOUT_MS` and
 * `DEV_NEXUS_HTTP_RETRY_MS` change the time limit of a request and the first wait before a retry.
 *
 * - GitHub takes titles of 256 characters, texts of 65,479, labels of 50, and ten assignees. Replies are kept with
 *   their ETags for two weeks, so an unchanged list costs no quota.
 * - GitLab takes titles of 255 characters, and labels without commas. A line that would be a quick action, such as
 *   `/close`, is sent as inline code.
 * - Jira takes titles of 255 characters, texts of 32,767, and labels without spaces. Without a board, its workflow
 *   moves only where a label cannot say the status.
 *
 * The labels `status:`, `priority:` and `blocked-by:` are hidden from an item's `labels`. An issue that is closed on
 * the service is closed, whichever label it has. On GitHub and GitLab, new texts end in a hidden comment by which a
 * lost reply is recognised.
 */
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
