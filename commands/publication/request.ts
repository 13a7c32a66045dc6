import * as z from "zod";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { TITLE_CHARACTERS } from "../../lib/publication/request.ts";
import { publishRequest } from "../../lib/review/forge/assessment.ts";
import { nonBlank } from "../../lib/system/text/schema.ts";
import { findSubject } from "../../lib/worktrees/subject.ts";
import { subjectFields, warnOf } from "../coordination/shared.ts";
import { runAlone } from "../terminal.ts";
import { allowSecrets, pushLine } from "./shared.ts";

/** GitHub limits a body to 65,536 characters. This leaves room for the evidence. */
const BODY_CHARACTERS = 40_000;

/**
 * A branch has one open request, and a second call updates it. The repository is the one in the remote's push URL if
 * this machine knows its host, and otherwise the tracker's. After a push, it waits up to a minute for GitLab to know
 * the branch. On GitLab, a quoted `Fixes #7` is written as `Fixes → #7`, so that it closes nothing.
 *
 * Only the head commit's checks count as feedback. A manual job, or one that awaits approval, holds no round back. A
 * round carries up to 100 events, five logs of 6,000 characters, and 30,000 characters of remarks.
 */
const command = defineProjectCommand({
  name: "publication request",
  summary: "Push the branch, and open or update its pull or merge request",
  details: "The request links the work item, and shows the commits, checks, proof and flags. Commits that a " +
    "reviewer has pushed are taken in first. The item then awaits review. If this fails after a handoff, each run " +
    "tries it again.",
  example: '--work-item local-1 --body "Reads tokens lazily"',
  writes: true,
  input: {
    ...subjectFields,
    title: field(nonBlank.max(TITLE_CHARACTERS).optional(), "The title (default: the item's)"),
    body: field(nonBlank.max(BODY_CHARACTERS).optional(), "A description, in Markdown", { file: true }),
    draft: field(z.boolean().optional(), "Open it as a draft"),
    ready: field(z.boolean().optional(), "Mark a draft as ready for review"),
    allowSecrets,
  },
  async run(workspace, input) {
    const subject = await findSubject(workspace, input, { inferItem: true });
    return warnOf(workspace.host, await publishRequest(workspace, subject, input));
  },
  failed: ({ decision }) => decision.type === "blocked",
  render: (result, style) => [
    pushLine(result, style),
    result.request && [
      `${result.created ? "Opened" : result.request.state === "closed" ? "Left closed" : "Updated"} ${
        style.bold(result.request.url)
      }`,
      style.next("publication status"),
    ],
  ],
});

export default command;
if (import.meta.main) await runAlone(command);
