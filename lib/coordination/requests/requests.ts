import { locate } from "../../backlog/item-address.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { Comment } from "../../store/records.ts";
import type { Answer, CoordinationRequest } from "../../store/work/coordination.ts";
import { NexusError, usageError } from "../../system/errors.ts";
import { timestamp } from "../../system/host.ts";
import { quoted, shorten } from "../../system/text/text.ts";
import { readGitState } from "../../worktrees/status/git-state.ts";
import { findSubject, type Subject, type SubjectAddress, targetOf } from "../../worktrees/subject.ts";
import { readJournal, writeRecord } from "../journal.ts";
import { parseTarget } from "./target.ts";

export interface AnswerInput {
  responseStatus?: Answer["status"];
  responseSummary?: string;
  responder?: string;
  requestedChanges?: string[];
}

export interface RequestInput extends SubjectAddress, AnswerInput {
  intent: CoordinationRequest["intent"];
  question?: string;
  note?: string;
  target?: string;
  post?: boolean;
  hostId?: string;
  agentId?: string;
}

export interface RequestResult {
  record: CoordinationRequest;
  /** The comment that this call added to the work item. */
  comment: Comment | null;
  warnings: string[];
}

export async function makeRequest(workspace: Workspace, input: RequestInput): Promise<RequestResult> {
  const { host, project } = workspace;
  const { intent, question = null, note = null } = input;
  if (!question && !note) throw usageError("The request says nothing.", "Give a question, a note, or both.");
  if (input.post && answerFrom(input, "")) {
    throw usageError("A request that is posted gets its answer there.", "Leave out either the response or post.");
  }
  const named = input.target === undefined ? undefined : parseTarget(input.target);
  const workItemId = input.workItemId ?? (named?.kind === "work_item" ? named.value! : undefined);
  const subject = await findSubject(workspace, { ...input, workItemId }, { inferItem: true });
  const { component, located, item } = subject;

  const now = timestamp(host);
  const id = `coordreq-${crypto.randomUUID().replaceAll("-", "").slice(0, 12)}`;
  const response = answerFrom(input, now);
  const git = await readGitState(subject.git, await targetOf(workspace, subject.owner));
  const record: CoordinationRequest = {
    kind: "dev-nexus.coordination.request",
    version: 1,
    id,
    createdAt: now,
    projectId: project.id,
    componentId: component.id,
    workItemId: item?.id ?? null,
    hostId: input.hostId ?? host.hostname(),
    agentId: input.agentId ?? null,
    intent,
    status: response?.status ?? "waiting",
    question,
    note,
    target: named ?? (item ? { kind: "work_item", value: item.id } : { kind: "coordination_record", value: id }),
    provider: {
      mode: "draft",
      posted: false,
      draft: draftOf(id, input, subject, git.branch),
      commentId: null,
      url: null,
      earlierReviews: [],
    },
    git,
    response,
  };
  if (input.post) {
    const { postRequest } = await import("../threads.ts");
    record.provider = await postRequest(workspace, component, record);
  }
  const warnings = item ? [] : ["The request names no work item, so only this project's store has it."];
  return { record, comment: await writeRecord(workspace, located, record, labelsOf(record)), warnings };
}

/** Reads a request back, and records the answer if `input` holds one. */
export async function revisitRequest(
  workspace: Workspace,
  input: SubjectAddress & AnswerInput & { requestId: string },
): Promise<RequestResult> {
  const { host, project } = workspace;
  const subject = input.workItemId || input.componentId ? await findSubject(workspace, input) : undefined;
  for (const component of subject ? [subject.component] : project.components) {
    const { requests, warnings } = await readJournal(workspace, component, { itemId: subject?.item?.id });
    const asked = requests.find(({ id }) => id === input.requestId);
    if (!asked) continue;
    const response = answerFrom(input, timestamp(host));
    if (!response) return { record: asked, comment: null, warnings };
    if (response.status === "approved" && asked.provider.posted) {
      const message = `${asked.id} was posted, so only a reply from someone with write access can approve it.`;
      throw new NexusError("not_allowed", message, `Reply "Approve" at ${asked.provider.url}`);
    }
    const record = { ...asked, status: response.status, response };
    const located = asked.workItemId
      ? await locate(workspace, { id: asked.workItemId, componentId: component.id })
      : null;
    return { record, comment: await writeRecord(workspace, located, record, labelsOf(record)), warnings: [] };
  }
  throw new NexusError(
    "unknown_request",
    `There is no request ${quoted(input.requestId)} on ${subject?.item?.id ?? "an open work item"}.`,
    "Name its work item, or see the requests with: dev-nexus coordination status",
  );
}

function answerFrom(input: AnswerInput, receivedAt: string): Answer | null {
  const { responseStatus, responseSummary = null, responder = null, requestedChanges = [] } = input;
  let status = responseStatus;
  if (requestedChanges.length > 0) status ??= "changes_requested";
  if (responseSummary || responder) status ??= "answered";
  return status ? { status, responder, summary: responseSummary, requestedChanges, receivedAt } : null;
}

function draftOf(
  id: string,
  { intent, question, note }: RequestInput,
  { item }: Subject,
  branch: string | null,
): { title: string; body: string } {
  const title = shorten(`Request for ${intent}: ${(question ?? note)!.trim().split("\n")[0]}`, 120);
  const about = [
    `DevNexus request ${id} for ${intent}`,
    item && `on ${item.id}`,
    branch && `from the branch ${branch}`,
  ];
  const howToAnswer = 'Reply with a comment that starts with "Approve", "Changes requested:" or "Answer:".';
  const paragraphs = [`${about.filter(Boolean).join(" ")}. ${howToAnswer}`, question, note];
  return { title, body: paragraphs.filter(Boolean).join("\n\n") };
}

function labelsOf(
  { id, intent, status, question, note, provider, response }: CoordinationRequest,
): Record<string, string | null> {
  return {
    Request: id,
    Intent: intent,
    Status: status,
    Question: question,
    Note: note,
    Posted: provider.url,
    Responder: response?.responder ?? null,
    Answer: response?.summary ?? null,
    "Requested changes": response?.requestedChanges.join("; ") ?? null,
  };
}
