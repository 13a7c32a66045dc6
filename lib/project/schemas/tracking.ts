import * as z from "zod";
import { ITEM_STATUSES } from "../../store/records.ts";
import { nonBlank, positiveInteger } from "../../system/text/schema.ts";

const board = z.strictObject({
  kind: nonBlank,
  id: nonBlank.optional(),
  number: positiveInteger.optional(),
  owner: nonBlank.optional(),
  ownerKind: nonBlank.optional(),
  projectId: nonBlank.optional(),
  statusFieldId: nonBlank.optional(),
  statusOptions: z.partialRecord(z.enum(ITEM_STATUSES), nonBlank).optional(),
});

const shared = { host: nonBlank.optional(), board: board.optional() };
const remote = { ...shared, authProfile: nonBlank.optional() };

export const workTracking = z.discriminatedUnion("provider", [
  z.strictObject({ provider: z.literal("local"), ...shared, storePath: nonBlank.optional() }),
  z.strictObject({
    provider: z.literal("github"),
    ...remote,
    repository: z.strictObject({ owner: nonBlank, name: nonBlank }),
  }),
  z.strictObject({
    provider: z.literal("gitlab"),
    ...remote,
    repository: z.strictObject({ id: z.preprocess((id) => typeof id === "number" ? String(id) : id, nonBlank) }),
  }),
  z.strictObject({
    provider: z.literal("jira"),
    ...remote,
    host: nonBlank,
    projectKey: nonBlank,
    issueType: nonBlank.default("Task"),
    deployment: z.enum(["cloud", "data_center"]).optional(),
    blockerLinkType: nonBlank.optional(),
  }),
  z.strictObject({
    provider: z.literal("vibe-kanban"),
    ...shared,
    projectId: nonBlank.optional(),
    repoId: nonBlank.optional(),
  }),
]);

export const workTracker = z.strictObject({
  id: nonBlank,
  name: nonBlank.optional(),
  enabled: z.boolean().default(true),
  workTracking,
  roles: z.array(
    z.enum(["primary", "mirror", "coordination", "planning", "external_feedback", "migration", "archive"]),
  ).min(1),
});

export type WorkTracking = z.output<typeof workTracking>;
export type WorkTracker = z.output<typeof workTracker>;
export type TrackingOf<Provider> = Extract<WorkTracking, { provider: Provider }>;
