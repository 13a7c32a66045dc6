import { defineProjectCommand } from "../../lib/command/declaration.ts";
import type { Style, Text } from "../../lib/command/output/style.ts";
import { type BranchStatus, publicationReport } from "../../lib/publication/branch-status.ts";
import type { PublicationStatus } from "../../lib/publication/status.ts";
import { subjectFields, warnOf } from "../coordination/shared.ts";
import { runAlone } from "../terminal.ts";
import { checkLines } from "./shared.ts";

/**
 * The actor is `matched`, `mismatched`, `unavailable`, `unchecked` or `not_configured`. Both `mismatched` and
 * `unavailable` block. `reviewDecision` counts only reviewers with write access, and does not know how many approvals
 * the forge requires.
 */
const command = defineProjectCommand({
  name: "publication status",
  summary: "Show where work would be pushed and as whom, with the reviews and checks of its requests",
  details: "A review whose hasWriteAccess is false may be from anyone, and is not to be acted on.",
  example: "--work-item local-1",
  writes: false,
  input: subjectFields,
  run: async (workspace, input) => warnOf(workspace.host, await publicationReport(workspace, input)),
  render: ({ publication, branches }, style) => [
    publication.map((each, index) => [index > 0 && "", componentLines(each, style)]),
    branches.map((each) => ["", branchLines(each, style)]),
  ],
});

function componentLines({ componentId, blocking, policy, git, actor, checks }: PublicationStatus, style: Style): Text {
  const { expected, observed } = actor;
  return [
    `${style.bold(componentId)}  ${policy.strategy}, ${policy.push ? "with" : "without"} push  ${
      blocking ? style.status("blocked") : ""
    }`.trimEnd(),
    style.facts({
      Branch: [git.branch, git.upstream].filter(Boolean).join(", following "),
      Target: git.targetBranch,
      Remote: `${git.remoteName}  ${git.remoteUrl ?? "(not set up)"}`,
      "Push URL": git.pushUrl !== git.remoteUrl && git.pushUrl,
      "SSH host": git.sshHostAlias,
      Actor: expected &&
        `${style.status(actor.status)}: expected ${expected.handle ?? expected.id ?? "anyone"}, observed ${
          observed?.handle ?? "nobody"
        }`,
    }, "  "),
    checkLines(checks.filter(({ status }) => status === "failed"), style),
  ];
}

function branchLines({ branch, workItemId, decision, request }: BranchStatus, style: Style): Text {
  return [
    `${style.bold(branch)}  ${workItemId ?? ""}`.trimEnd(),
    style.facts({
      Decision: decision ? `${style.status(decision.type)}: ${decision.reason}` : "none yet",
      Request: request &&
        `${request.url}  ${request.state}${request.draft ? ", draft" : ""}${
          request.mergeable === false ? ", conflicts" : ""
        }`,
      Review: request?.reviewDecision,
    }, "  "),
    request && style.table(null, [
      ...request.reviews.map(({ reviewer, state, summary, remarks, hasWriteAccess }) => [
        state,
        reviewer + (hasWriteAccess ? "" : " (no write access)"),
        [summary, ...remarks].filter(Boolean).join("; "),
      ]),
      ...request.checks.flatMap((check) => [check, ...check.jobs ?? []])
        .map(({ name, status, url }) => [style.status(status), name, url]),
    ], "    "),
  ];
}

export default command;
if (import.meta.main) await runAlone(command);
