import * as z from "zod";
import { helpHint } from "../../lib/command/context.ts";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { answerCommand } from "../../lib/coordination/requests/answer-command.ts";
import { makeRequest, revisitRequest } from "../../lib/coordination/requests/requests.ts";
import { commentBody, shortName } from "../../lib/store/items/fields.ts";
import { INTENTS, isOpen, REQUEST_STATUSES } from "../../lib/store/work/coordination.ts";
import { usageError } from "../../lib/system/errors.ts";
import { choice } from "../../lib/system/text/schema.ts";
import { runAlone } from "../terminal.ts";
import { authorFields, subjectFields, warnOf } from "./shared.ts";

const name = "coordination request";

/**
 * A reply that starts with `Approve`, `Approved` or `LGTM` approves, and so does an approving review. One that starts
 * with `Changes requested` or `Rejected` objects. Any other reply is an answer, but not an approval.
 *
 * Only each person's last verdict counts, and one objection outweighs approvals. A reply answers the request whose id
 * it names, or else the newest before it. A posted request cannot be approved with `--response-status`.
 */
const command = defineProjectCommand({
  name,
  summary: "Ask for approval, feedback, a choice or a review; or read or answer such a request",
  details: "With --request-id it shows that request, and records the answer that the response flags give.\n" +
    "A target is github-issue:N, github-pr:N, gitlab-issue:N, gitlab-mr:N, jira:KEY, work-item:ID, branch:NAME\n" +
    "or reviewer:NAME. The first five can be posted to, and their replies are then read back.",
  example: '--work-item local-1 --intent approval --question "May I drop the old API?"',
  writes: true,
  input: {
    ...subjectFields,
    intent: field(choice(INTENTS).optional(), "What a new request asks for"),
    question: field(commentBody.optional(), "The question", { file: true }),
    note: field(commentBody.optional(), "Background"),
    target: field(shortName.optional(), "Whom or where to ask, such as github-pr:12"),
    post: field(z.boolean().optional(), "Also post it to the target"),
    ...authorFields,
    requestId: field(shortName.optional(), "An earlier request to read or answer", { value: "ID" }),
    responseStatus: field(choice(REQUEST_STATUSES).optional(), "The outcome"),
    responseSummary: field(commentBody.optional(), "The answer"),
    responder: field(shortName.optional(), "Who answered", { value: "NAME" }),
    requestedChanges: field(z.array(commentBody).optional(), "What must change", { flag: "requested-change" }),
  },
  async run(workspace, { requestId, intent, ...input }) {
    if (requestId) {
      if (intent || input.question || input.note || input.target || input.post) {
        throw usageError("An earlier request can be read or answered, but not asked again.", helpHint({ name }));
      }
      return warnOf(workspace.host, await revisitRequest(workspace, { ...input, requestId }));
    }
    if (!intent) throw usageError(`A new request needs an intent: ${INTENTS.join(", ")}.`, helpHint({ name }));
    return warnOf(workspace.host, await makeRequest(workspace, { ...input, intent }));
  },
  render: ({ record }, style) => [
    `${style.bold(record.id)}  ${record.intent}  ${style.status(record.status)}`,
    style.facts({
      Item: record.workItemId,
      Question: record.question,
      Note: record.note,
      Posted: record.provider.posted && (record.provider.url ?? record.target.value),
      Responder: record.response?.responder,
      Answer: record.response?.summary,
      Changes: record.response?.requestedChanges.join("; "),
    }),
    isOpen(record) &&
    style.next(record.provider.posted ? `${name} --request-id ${record.id}` : answerCommand(record)),
  ],
});

export default command;
if (import.meta.main) await runAlone(command);
