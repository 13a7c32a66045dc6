import * as z from "zod";
import { listOf, nonBlank } from "../../system/text/schema.ts";
import { HANDOFF_STATUSES, INTENTS, REQUEST_STATUSES } from "./coordination.ts";

// The records in comments. They are read leniently, since DevNexus 0.1 and later versions write them too.

const text = z.string().nullable().default(null);
const flag = z.boolean().nullable().default(null);
const count = z.number().nullable().default(null);
const time = z.string().refine((value) => !Number.isNaN(Date.parse(value)), "must be a time");

const origin = {
  version: z.literal(1),
  createdAt: time,
  projectId: nonBlank,
  componentId: nonBlank,
  workItemId: text,
  hostId: text,
  agentId: text,
};

const gitState = {
  repositoryPath: text,
  branch: text,
  upstream: text,
  baseRef: text,
  headCommit: z.string().regex(/^[0-9a-f]{4,64}$/, "must be a commit id").nullable().default(null),
  dirty: flag,
  ahead: count,
  behind: count,
  pushed: flag,
};

export const handoffRecord = z.object({
  kind: z.literal("dev-nexus.coordination.handoff"),
  ...origin,
  projectRoot: text,
  componentName: text,
  status: z.enum(HANDOFF_STATUSES),
  ...gitState,
  changedAreas: listOf(z.string()),
  decisions: listOf(z.string()),
  verificationSummary: text,
  integrationPreference: text,
  note: text,
});

export const requestRecord = z.object({
  kind: z.literal("dev-nexus.coordination.request"),
  ...origin,
  id: nonBlank,
  intent: z.enum(INTENTS),
  status: z.enum(REQUEST_STATUSES),
  question: text,
  note: text,
  target: z.object({ kind: nonBlank, value: text }),
  provider: z.object({
    mode: nonBlank,
    posted: z.boolean(),
    draft: z.object({ title: z.string(), body: z.string() }).nullable().default(null),
    /** The comment that it was posted as. */
    commentId: text,
    url: text,
    /** Reviews that predate the request, and so do not answer it. */
    earlierReviews: listOf(z.string()),
  }).prefault({ mode: "draft", posted: false }),
  git: z.object(gitState).nullable().default(null),
  response: z.object({
    status: z.enum(REQUEST_STATUSES),
    responder: text,
    summary: text,
    requestedChanges: listOf(z.string()),
    receivedAt: text,
  }).nullable().default(null),
});
